using System.Net;
using Microsoft.AspNetCore.Http;

namespace RingOperator.Controller.Page;

/// <summary>Keeps other sites in the viewer's browser from the page, and the page from other sites.</summary>
internal static class PageGuard
{
    /// <summary>With no trusted types, the browser itself refuses to turn a string into markup.</summary>
    private const string Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

    public static Task AdmitAsync(HttpContext context, RequestDelegate next)
    {
        var headers = context.Response.Headers;
        headers.ContentSecurityPolicy = Policy;
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "private, no-cache";
        headers["Cross-Origin-Resource-Policy"] = "same-origin";

        // A site can point its own name at 127.0.0.1 and so share an origin with the page, but it cannot change the Host.
        if (!IsLoopback(context.Request.Host.Host))
        {
            return RefuseAsync(context, StatusCodes.Status403Forbidden, "Open the page as localhost, 127.0.0.1 or [::1].");
        }

        if (!HttpMethods.IsGet(context.Request.Method))
        {
            headers.Allow = HttpMethods.Get;
            return RefuseAsync(context, StatusCodes.Status405MethodNotAllowed, "The page is read-only.");
        }

        return next(context);
    }

    private static bool IsLoopback(string host) => host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
        || (IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address));

    private static Task RefuseAsync(HttpContext context, int status, string why) =>
        Results.Text($"{why}\n", statusCode: status).ExecuteAsync(context);
}
