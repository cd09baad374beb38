using System.Diagnostics;
using System.Net.Http.Headers;
using Microsoft.AspNetCore.Http;
using Microsoft.Net.Http.Headers;
using RingOperator.Protocol.Telemetry;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Telemetry;

/// <summary>
/// The spans of requests. None has a path, a query, a header or an error's text, as any of those may hold a key. For the same
/// reason the spans of ASP.NET and HttpClient are not collected.
/// </summary>
internal static class RequestTraces
{
    private static readonly ActivitySource Source = MoveTraces.Source;

    private static readonly string[] Methods = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "CONNECT", "TRACE"];

    public static bool AreOn => Source.HasListeners();

    /// <summary>Makes a call to a peer or a hook part of the running span's trace.</summary>
    public static void PassOn(HttpRequestHeaders headers)
    {
        if (Activity.Current is { } span && span.Source == Source)
        {
            headers.TryAddWithoutValidation(HeaderNames.TraceParent, span.Id);
        }
    }

    /// <summary>Runs the request in a span that is named after its port.</summary>
    public static async Task InSpanAsync(HttpContext context, RequestDelegate next, string port)
    {
        var (headers, response) = (context.Request.Headers, context.Response);
        var method = Methods.Contains(context.Request.Method) ? context.Request.Method : "_OTHER";
        var continued = ActivityContext.TryParse(headers.TraceParent, headers.TraceState, isRemote: true, out var parent);
        using var span = Source.StartActivity($"{method} {port}", ActivityKind.Server, parent);
        if (span is not null)
        {
            // The proxy copies the request's headers, so the next hop takes this span for its parent.
            headers.TraceParent = span.Id;
            headers.TraceState = continued ? headers.TraceState : default;
            span.SetTag("http.request.method", method)
                .SetTag("ring.hops", port == "peer" ? headers.Number(RingHeaders.Hops) : null);
        }

        var failed = true;
        try
        {
            await next(context);
            span?.SetTag("http.response.status_code", response.StatusCode);
            failed = response.StatusCode >= StatusCodes.Status500InternalServerError
                || response.Headers.GrpcStatus == Answers.GrpcUnavailable;
        }
        finally
        {
            span?.SetStatus(failed ? ActivityStatusCode.Error : ActivityStatusCode.Unset);
        }
    }
}
