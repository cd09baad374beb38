using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace RingOperator.Proxy.Messages;

/// <summary>
/// A request's path and query as the client spelt them. They are passed on unchanged, so sidecar and app decode the same text.
/// </summary>
internal static class RequestTarget
{
    /// <summary>The first segment of every hook's path.</summary>
    public const string HookFolder = "_ring";

    /// <summary>A whole URL gives its path in normal form. A target with no path, like <c>*</c>, gives the root.</summary>
    public static string Of(HttpContext context) => Raw(context) switch
    {
        ['/', ..] and var raw => raw,
        var raw when Uri.TryCreate(raw, UriKind.Absolute, out var url) && url.Scheme is "http" or "https" =>
            url.AbsolutePath + context.Request.QueryString.Value,
        _ => "/",
    };

    public static bool IsAsterisk(HttpContext context) => Raw(context) == "*";

    public static ReadOnlySpan<char> PathOf(string target) =>
        target.IndexOf('?') is >= 0 and var query ? target.AsSpan(0, query) : target;

    /// <summary>
    /// Whether any server could take the path for one of the app's hooks. Servers differ in how often they decode, and in what
    /// they make of backslashes, dots, case and parameters, so this assumes the worst of each.
    /// </summary>
    public static bool MayReachHooks(string target)
    {
        var path = PathOf(target);
        if (!path.Contains('%') && !path.Contains(HookFolder, StringComparison.OrdinalIgnoreCase))
        {
            return false;
        }

        var decoded = path.ToString();
        for (var round = 0; Uri.UnescapeDataString(decoded) is var next && next != decoded; round++)
        {
            if (round == 8)
            {
                return true;
            }

            decoded = next;
        }

        var segments = decoded.Split('/', '\\').Select(segment => segment.Split(';', '?', '#', '\0')[0].Trim()).ToList();
        var hooks = segments.FindIndex(
            segment => segment.TrimEnd('.').Equals(HookFolder, StringComparison.OrdinalIgnoreCase));

        // After two separators, a URL parser takes the next segment for a host.
        return hooks >= 0
            && (segments.Contains("..") || segments[1] is "" || segments.Take(hooks).All(segment => segment is "" or "."));
    }

    private static string Raw(HttpContext context) => context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget;
}
