using System.Buffers;
using System.Collections.Immutable;
using System.Net.ServerSentEvents;
using System.Runtime.CompilerServices;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using RingOperator.Protocol.Ownership;
using RingOperator.Proxy.Messages;
using RingOperator.Routing;

namespace RingOperator.Proxy.Admin;

/// <summary>
/// Server-sent events for apps that follow the ring. Nothing is queued: each event leads from the last one that its reader
/// was sent to the present, so a slow reader costs no memory.
/// </summary>
internal sealed class StreamEndpoints(LocalMember local)
{
    public const int MaxStreams = 64;

    /// <summary>The longest silence, so that a reader can tell a quiet ring from a dead connection.</summary>
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(15);

    private int _open;

    /// <summary>
    /// The event's data, or null if the reader need not hear of the change. It has been sent nothing if told is null.
    /// </summary>
    private delegate byte[]? Describe(View? told, View view);

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/v1/table/stream", context => StreamAsync(context, "table", DescribeTable));
        routes.MapGet("/v1/ownership/stream", context => local.View.Self.Name == ""
            ? context.AnswerAsync(StatusCodes.Status404NotFound, "This sidecar is a router, which owns nothing.")
            : StreamAsync(context, "ownership", DescribeOwnership));
    }

    private static byte[]? DescribeOwnership(View? told, View view)
    {
        // Until this pod is admitted, what the table lists under its name is its predecessor's.
        var (before, after) = (told?.Admitted == true ? told.Table : null, view.Admitted ? view.Table : null);
        var change = OwnershipChange.Between(before, after, view.Self.Name);
        if (told is not null && change.IsEmpty)
        {
            return null;
        }

        var all = OwnershipChange.Between(null, after, view.Self.Name);
        return JsonSerializer.SerializeToUtf8Bytes(
            new(view.Generation, all.Gained, all.GainedAsPrimary,
                change.Gained, change.Lost, change.GainedAsPrimary, change.LostAsPrimary),
            AdminJson.Default.OwnershipEvent);
    }

    private static byte[]? DescribeTable(View? told, View view)
    {
        if (view.Table is null)
        {
            return null;
        }

        using var data = new MemoryStream();
        using (var json = new Utf8JsonWriter(data))
        {
            json.WriteStartObject();
            json.WriteString("member", view.Admitted ? view.Self.Name : null);
            json.WritePropertyName("table");
            json.WriteRawValue(view.Table.ToJson(), skipInputValidation: true);
            json.WriteEndObject();
        }

        return data.ToArray();
    }

    private async Task StreamAsync(HttpContext context, string type, Describe describe)
    {
        try
        {
            await (Interlocked.Increment(ref _open) > MaxStreams
                ? context.AnswerAsync(
                    StatusCodes.Status503ServiceUnavailable, $"{MaxStreams} streams are open, which is the limit.")
                : SendUntilClosedAsync(context, type, describe));
        }
        finally
        {
            Interlocked.Decrement(ref _open);
        }
    }

    private async Task SendUntilClosedAsync(HttpContext context, string type, Describe describe)
    {
        (context.Response.ContentType, context.Response.Headers.CacheControl) = ("text/event-stream", "no-store");
        await context.Response.Body.FlushAsync(context.RequestAborted);

        using var over = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted);
        var sending = SseFormatter.WriteAsync(
            EventsAsync(type, describe, over.Token), context.Response.Body, (item, body) => body.Write(item.Data), over.Token);
        var closing = local.UntilAsync(view => view.Closed, over.Token);
        await Task.WhenAny(sending, closing);

        // An orderly end would wait for a reader that has stopped reading, and the sidecar's shutdown with it.
        context.Abort();
        await over.CancelAsync();
        try
        {
            await Task.WhenAll(sending, closing);
        }
        catch (OperationCanceledException)
        {
            // The only way in which a stream ends.
        }
    }

    private async IAsyncEnumerable<SseItem<byte[]>> EventsAsync(
        string type, Describe describe, [EnumeratorCancellation] CancellationToken cancel)
    {
        var (told, sentAt) = (default(View), local.Time.GetTimestamp());
        while (true)
        {
            var view = local.View;
            var data = told is null || Differ(told, view) ? describe(told, view) : null;
            if (data is not null || local.Time.GetElapsedTime(sentAt) >= Heartbeat)
            {
                yield return data is null ? new("{}"u8.ToArray(), "heartbeat") : new(data, type);
                sentAt = local.Time.GetTimestamp();
            }

            told = view;
            var left = Heartbeat - local.Time.GetElapsedTime(sentAt);
            await local.UntilAsync(next => Differ(view, next), left > TimeSpan.Zero ? left : TimeSpan.Zero, cancel);
        }

        static bool Differ(View one, View other) => one.Table != other.Table || one.Admitted != other.Admitted;
    }
}

/// <param name="Owned">All that the member owns now; <paramref name="Primary"/> is the part that it is primary of.</param>
internal sealed record OwnershipEvent(
    long Generation,
    ImmutableArray<SlotRange> Owned,
    ImmutableArray<SlotRange> Primary,
    ImmutableArray<SlotRange> Gained,
    ImmutableArray<SlotRange> Lost,
    ImmutableArray<SlotRange> GainedAsPrimary,
    ImmutableArray<SlotRange> LostAsPrimary);
