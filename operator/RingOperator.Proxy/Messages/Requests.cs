using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace RingOperator.Proxy.Messages;

/// <summary>What kind of request a client has made.</summary>
internal static class Requests
{
    public static bool HasRequestBody(this HttpContext context) =>
        context.Features.Get<IHttpRequestBodyDetectionFeature>()?.CanHaveBody == true && !context.IsWebSocketOverHttp2();

    /// <summary>HTTP/2 opens a WebSocket with CONNECT.</summary>
    public static bool IsWebSocketOverHttp2(this HttpContext context) =>
        HttpMethods.IsConnect(context.Request.Method)
        && "websocket".Equals(context.Features.Get<IHttpExtendedConnectFeature>()?.Protocol, StringComparison.OrdinalIgnoreCase);

    /// <summary>It asks for no change, so its client may simply make it again.</summary>
    public static bool IsSafe(this HttpContext context) =>
        context.Request.Method is "GET" or "HEAD" or "OPTIONS" or "TRACE" or "QUERY" || context.IsWebSocketOverHttp2();
}
