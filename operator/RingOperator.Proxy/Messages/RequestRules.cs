using Microsoft.AspNetCore.Http;

namespace RingOperator.Proxy.Messages;

/// <summary>
/// What a request must be, beyond what Kestrel demands, to be passed on. If the app could take it to end elsewhere than the
/// sidecar does, the rest would be a request that nobody has checked.
/// </summary>
internal static class RequestRules
{
    /// <summary>Null for a request that may pass.</summary>
    public static (int Status, string Message)? Objection(HttpContext context, bool fromClient) =>
        ObjectionToLine(context, fromClient) ?? ObjectionToFraming(context.Request)
        ?? ObjectionToHeaders(context.Request.Headers, fromClient);

    private static (int, string)? ObjectionToLine(HttpContext context, bool fromClient)
    {
        var target = RequestTarget.Of(context);
        return HttpMethods.IsConnect(context.Request.Method) && !context.IsWebSocketOverHttp2()
                ? (StatusCodes.Status501NotImplemented, "CONNECT is passed on only for a WebSocket.")
            : target.AsSpan().ContainsAnyExceptInRange('!', '~')
                ? (StatusCodes.Status400BadRequest, "The path or query has a byte that must be percent-encoded.")
            : fromClient && target.Length > HeadLimits.TargetBytes
                ? (StatusCodes.Status414UriTooLong,
                    $"The path and query have {target.Length} bytes; the limit is {HeadLimits.TargetBytes}.")
            : null;
    }

    private static (int, string)? ObjectionToFraming(HttpRequest request) => request.Headers.TransferEncoding switch
    {
        [] => null,
        _ when !HttpProtocol.IsHttp11(request.Protocol) =>
            (StatusCodes.Status400BadRequest, $"{request.Protocol} has no Transfer-Encoding."),
        [var coding] when "chunked".Equals(coding, StringComparison.OrdinalIgnoreCase) => null,
        _ => (StatusCodes.Status501NotImplemented, "The only Transfer-Encoding that is passed on is chunked."),
    };

    private static (int, string)? ObjectionToHeaders(IHeaderDictionary headers, bool fromClient)
    {
        var (lines, bytes) = (0, 0);
        foreach (var (name, values) in headers)
        {
            foreach (var value in values)
            {
                if (!HttpSyntax.IsOneField(new(name, value!)))
                {
                    return (StatusCodes.Status400BadRequest, "A header has a character that HTTP does not allow there.");
                }

                (lines, bytes) = (lines + 1, bytes + name.Length + value!.Length + ": \r\n".Length);
            }
        }

        return fromClient && (lines > HeadLimits.HeaderLines || bytes > HeadLimits.HeaderBytes)
            ? (StatusCodes.Status431RequestHeaderFieldsTooLarge,
                $"The headers have {lines} lines and {bytes} bytes; "
                + $"the limits are {HeadLimits.HeaderLines} and {HeadLimits.HeaderBytes}.")
            : null;
    }
}
