using System.Buffers;
using System.Globalization;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;

namespace RingOperator.AspNetCore;

/// <summary>The HTTP side of the driver External's hooks.</summary>
internal sealed class ExternalEndpoints(IExternalHooks hooks, SlotHolder holder, HookCalls calls)
{
    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/instance", context => calls.RunAsync(context, () => calls.InstanceAsync(context, hooks.IsReady)));
        routes.MapPost("/acquire", context => calls.RunAsync(context, () => AcquireAsync(context)));
        routes.MapPost("/release", context => calls.RunAsync(context, () => ReleaseAsync(context)));
        routes.MapGet("/load", context => calls.RunAsync(context, () => LoadAsync(context)));
    }

    private static long EpochOf(HttpRequest request) =>
        long.TryParse(request.Query["epoch"], NumberStyles.None, CultureInfo.InvariantCulture, out var epoch)
            ? epoch
            : throw new BadHttpRequestException("The query parameter epoch must be a number.");

    private async Task AcquireAsync(HttpContext context)
    {
        var slots = HookCalls.SlotsOf(context.Request);
        if (!await holder.TryAcquireAsync(slots, EpochOf(context.Request), context.RequestAborted))
        {
            await HookCalls.AnswerAsync(
                context, StatusCodes.Status503ServiceUnavailable, $"The app is stopping its work on slots {slots}.");
        }
    }

    private async Task ReleaseAsync(HttpContext context)
    {
        var slots = HookCalls.SlotsOf(context.Request);
        if (context.Request.Query["force"] == "true")
        {
            await holder.ForceReleaseAsync(slots, context.RequestAborted);
        }
        else if (!await holder.TryReleaseAsync(slots, context.RequestAborted))
        {
            await HookCalls.AnswerAsync(context, StatusCodes.Status409Conflict, $"A job is running on slots {slots}.");
        }
    }

    private async Task LoadAsync(HttpContext context)
    {
        if (hooks.GetLoad() is not { } loads)
        {
            await HookCalls.AnswerAsync(context, StatusCodes.Status404NotFound, "The app reports no load.");
            return;
        }

        // Buffered, so that a figure that cannot be written is a 500 and not half an answer.
        var body = new ArrayBufferWriter<byte>();
        await using var json = new Utf8JsonWriter(body);
        json.WriteStartArray();
        foreach (var (slots, load) in loads)
        {
            json.WriteStartObject();
            json.WriteNumber("first", slots.First);
            json.WriteNumber("last", slots.Last);
            json.WriteNumber("load", load);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        await json.FlushAsync();
        context.Response.ContentType = "application/json";
        await context.Response.Body.WriteAsync(body.WrittenMemory, context.RequestAborted);
    }
}
