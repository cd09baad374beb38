using Microsoft.AspNetCore.Http;

namespace RingOperator.Proxy.Messages;

/// <summary>The answers that a sidecar gives itself, as one line of plain text or a gRPC status.</summary>
internal static class Answers
{
    public const string GrpcUnavailable = "14";

    /// <summary>gRPC-Web is ordinary HTTP to a proxy, and is not meant.</summary>
    public static bool IsGrpc(string? contentType) =>
        contentType?.StartsWith("application/grpc", StringComparison.OrdinalIgnoreCase) == true
        && contentType.AsSpan("application/grpc".Length) is [] or ['+' or ';', ..];

    public static Task AnswerAsync(this HttpContext context, int status, string message)
    {
        var response = context.Response;
        if (IsGrpc(context.Request.ContentType))
        {
            response.ContentType = "application/grpc";
            response.Headers.GrpcStatus = status switch
            {
                StatusCodes.Status400BadRequest => "3",
                StatusCodes.Status403Forbidden => "7",
                _ => GrpcUnavailable,
            };
            response.Headers.GrpcMessage = Uri.EscapeDataString(message);
            return Task.CompletedTask;
        }

        (response.StatusCode, response.ContentType) = (status, "text/plain; charset=utf-8");
        if (status == StatusCodes.Status503ServiceUnavailable)
        {
            response.Headers.RetryAfter = "1";
        }

        return response.WriteAsync(message + "\n");
    }

    /// <summary>Tells another sidecar, or the operator, that it has the wrong pod or an old table.</summary>
    public static Task RefuseAsync(this HttpContext context, string message)
    {
        context.Response.Headers[RingHeaders.Refused] = "true";
        return context.AnswerAsync(StatusCodes.Status421MisdirectedRequest, message);
    }
}
