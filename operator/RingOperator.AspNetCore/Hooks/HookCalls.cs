using System.Globalization;
using System.Net;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using RingOperator.Routing;

namespace RingOperator.AspNetCore;

/// <summary>What the hooks of every driver share: who may call, the slots in the query, failures, and the instance.</summary>
internal sealed partial class HookCalls(ILogger log)
{
    private readonly string _instance = Guid.NewGuid().ToString("N");

    public static SlotRange SlotsOf(HttpRequest request)
    {
        var slots = new SlotRange(Slot("first"), Slot("last"));
        return slots.First <= slots.Last ? slots : throw new BadHttpRequestException($"The slots {slots} do not ascend.");

        int Slot(string name) =>
            int.TryParse(request.Query[name], NumberStyles.None, CultureInfo.InvariantCulture, out var slot)
            && slot < KeySlot.MaxSlots
                ? slot
                : throw new BadHttpRequestException(
                    $"The query parameter {name} must be a slot, from 0 to {KeySlot.MaxSlots - 1}.");
    }

    public static Task AnswerAsync(HttpContext context, int status, string text)
    {
        context.Response.Clear();
        (context.Response.StatusCode, context.Response.ContentType) = (status, "text/plain; charset=utf-8");
        return context.Response.WriteAsync(text);
    }

    public Task InstanceAsync(HttpContext context, bool isReady) => isReady
        ? AnswerAsync(context, StatusCodes.Status200OK, _instance)
        : AnswerAsync(context, StatusCodes.Status503ServiceUnavailable, "The app is not ready.");

    public async Task RunAsync(HttpContext context, Func<Task> hook)
    {
        try
        {
            await (context.Connection.RemoteIpAddress is { } caller && !IPAddress.IsLoopback(caller)
                ? AnswerAsync(context, StatusCodes.Status403Forbidden, "The hooks answer only to this pod's sidecar.")
                : hook());
        }
        catch (Exception error)
        {
            if (!context.RequestAborted.IsCancellationRequested && error is not BadHttpRequestException)
            {
                LogFailure(log, context.Request.Path, error);
            }

            // An export that ended in good order would pass for a whole one.
            if (context.Response.HasStarted || context.RequestAborted.IsCancellationRequested)
            {
                context.Abort();
                return;
            }

            var status = (error as BadHttpRequestException)?.StatusCode ?? StatusCodes.Status500InternalServerError;
            await AnswerAsync(context, status, error.Message);
        }
    }

    [LoggerMessage(LogLevel.Error, "The hook {Hook} failed")]
    private static partial void LogFailure(ILogger log, PathString hook, Exception error);
}
