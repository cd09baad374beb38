using System.Globalization;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace KvStore;

/// <summary>The four hooks of docs/hooks.md. An export is one JSON write to a line, and <c>null</c> to mark its end.</summary>
internal sealed class Hooks(Store store)
{
    private const int WritesPerFlush = 256;

    private readonly string _instance = Guid.NewGuid().ToString("N");

    /// <summary>New with every process, so that the ring knows when the store has restarted.</summary>
    public Task InstanceAsync(HttpContext context) => context.Response.WriteAsync(_instance);

    public async Task ExportAsync(HttpContext context)
    {
        // The cursor is taken before anything is read: a write made meanwhile is sent twice rather than never.
        context.Response.Headers["Ring-Cursor"] = store.Tick().ToString(CultureInfo.InvariantCulture);
        var since = context.Request.Query.ContainsKey("since") ? Number(context, "since") : 0;
        await using var body = new BufferedStream(context.Response.Body, 16 << 10);
        foreach (var write in SlotsOf(context).SelectMany(slot => store.Since(slot, since)).Append(null))
        {
            await body.WriteAsync(JsonSerializer.SerializeToUtf8Bytes(write, StoreJson.Default.Write!), context.RequestAborted);
            await body.WriteAsync("\n"u8.ToArray(), context.RequestAborted);
        }
    }

    public async Task ImportAsync(HttpContext context)
    {
        context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = null;
        var whole = false;
        List<Write> batch = [];
        await foreach (var write in JsonSerializer.DeserializeAsyncEnumerable(
            context.Request.Body, StoreJson.Default.Write, topLevelValues: true, context.RequestAborted))
        {
            whole = write is null;
            if (write is not null)
            {
                batch.Add(write);
            }

            if (whole || batch.Count == WritesPerFlush)
            {
                store.Apply(batch, replicated: false, context.RequestAborted);
                batch.Clear();
            }
        }

        if (!whole)
        {
            context.Response.StatusCode = StatusCodes.Status400BadRequest;
            await context.Response.WriteAsync("The export has no end mark.");
        }
    }

    public Task DropAsync(HttpContext context)
    {
        store.Drop(SlotsOf(context), context.RequestAborted);
        return Task.CompletedTask;
    }

    private static IEnumerable<int> SlotsOf(HttpContext context) =>
        Enumerable.Range((int)Number(context, "first"), (int)(Number(context, "last") - Number(context, "first") + 1));

    private static long Number(HttpContext context, string name) =>
        long.TryParse(context.Request.Query[name], CultureInfo.InvariantCulture, out var number)
            ? number
            : throw new BadHttpRequestException($"The query parameter {name} must be a number.");
}
