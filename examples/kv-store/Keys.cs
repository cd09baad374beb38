using System.Text.Json;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace KvStore;

/// <summary>The store's own API. The sidecar lets a client's request through only to its key's primary.</summary>
internal sealed class Keys(Registers registers, Store store)
{
    public Task GetAsync(HttpContext context) => ServeAsync(context, async access =>
    {
        var value = await registers.ReadAsync(access);
        context.Response.StatusCode = value is null ? StatusCodes.Status404NotFound : StatusCodes.Status200OK;
        context.Response.ContentLength = value?.Length ?? 0;
        await context.Response.Body.WriteAsync(value, access.Cancel);
    });

    public Task PutAsync(HttpContext context) => ServeAsync(context, async access =>
    {
        using var value = new MemoryStream();
        await context.Request.Body.CopyToAsync(value, access.Cancel);
        await registers.WriteAsync(access, value.ToArray());
    });

    public Task DeleteAsync(HttpContext context) => ServeAsync(context, access => registers.WriteAsync(access, value: null));

    /// <summary>A write from this slot's primary.</summary>
    public async Task ReplicateAsync(HttpContext context)
    {
        if (context.Request.Headers["Ring-Role"] != "replica")
        {
            context.Response.StatusCode = StatusCodes.Status403Forbidden;
            return;
        }

        var write = await JsonSerializer.DeserializeAsync(context.Request.Body, StoreJson.Default.Write, context.RequestAborted);
        store.Apply([write!], replicated: false, context.RequestAborted);
        context.Response.StatusCode = StatusCodes.Status204NoContent;
    }

    private static async Task ServeAsync(HttpContext context, Func<Access, Task> serve)
    {
        // From the path as it was sent, since the route's value cannot tell %2F from %252F.
        var key = Uri.UnescapeDataString(context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget.Split('/', '?')[2]);
        try
        {
            context.Response.StatusCode = StatusCodes.Status204NoContent;
            await serve(Access.To(key, context));
        }
        catch (ReplicationException error)
        {
            context.Response.StatusCode = StatusCodes.Status502BadGateway;
            await context.Response.WriteAsync(error.Message + "\n");
        }
    }
}
