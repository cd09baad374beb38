using System.Text;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Routing;
using RingOperator.Protocol.Ownership;
using RingOperator.Proxy.Keys;
using RingOperator.Proxy.Messages;
using RingOperator.Routing;

namespace RingOperator.Proxy.Admin;

/// <summary>Tells apps that route by themselves who owns their keys. One table answers a whole batch.</summary>
internal sealed class LookupEndpoints(LocalMember local)
{
    public const int MaxKeys = 1000;
    public const int MaxBodyBytes = 1 << 20;

    private const string BodyShape = """{"keys": ["a", "b"]}""";

    public void Map(IEndpointRouteBuilder routes)
    {
        routes.MapGet("/v1/lookup", context => LookUpAsync(context, context.Request.Query["key"].ToArray(), "?key=a&key=b"));
        routes.MapPost("/v1/lookup", BatchAsync);
        routes.MapGet("/v1/new-key", NewKeyAsync);
    }

    private static string? Objection(string?[] keys, string shape) => keys.Length is 0 or > MaxKeys
        ? $"Give 1 to {MaxKeys} keys, as {shape}; the request has {keys.Length}."
        : keys.Select((key, index) => key is null ? $"Key {index} is null; it should be a string."
            : Encoding.UTF8.GetByteCount(key) is > KeySource.MaxKeyBytes and var bytes
                ? $"Key {index} has {bytes} bytes; the limit is {KeySource.MaxKeyBytes}."
                : null).FirstOrDefault(objection => objection is not null);

    private static Lookup Find(RoutingTable table, string key)
    {
        var slot = table.SlotOf(key);
        var owners = table.OwnersOf(slot).Select(owner => table.Members[owner]).ToList();
        var epoch = table.Epochs[table.VnodeOf(slot)];
        return new(key, slot, epoch, [.. owners.Select(owner => owner.Name)], [.. owners.Select(owner => owner.Address)]);
    }

    /// <summary>For an app that hands out IDs of its own, by which its clients are to find this pod again.</summary>
    private Task NewKeyAsync(HttpContext context)
    {
        var view = local.View;
        context.Response.Headers.CacheControl = "no-store";
        return view.Admitted && NewKeys.Of(view.Table!, member => member == view.Index) is { } key
            ? context.Response.WriteAsJsonAsync(Find(view.Table!, key), AdminJson.Default.Lookup)
            : context.AnswerAsync(StatusCodes.Status503ServiceUnavailable, "This pod is the primary of no slot.");
    }

    private async Task BatchAsync(HttpContext context)
    {
        context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = MaxBodyBytes;
        try
        {
            var batch = await JsonSerializer.DeserializeAsync(
                context.Request.Body, AdminJson.Default.LookupBatch, context.RequestAborted);
            await LookUpAsync(context, batch?.Keys ?? [], BodyShape);
        }
        catch (JsonException error)
        {
            await context.AnswerAsync(
                StatusCodes.Status400BadRequest, $"The body should be {BodyShape}; its fault is at {error.Path}.");
        }
        catch (BadHttpRequestException error) when (error.StatusCode == StatusCodes.Status413PayloadTooLarge)
        {
            await context.AnswerAsync(error.StatusCode, $"The body has more than {MaxBodyBytes} bytes. Send smaller batches.");
        }
    }

    private Task LookUpAsync(HttpContext context, string?[] keys, string shape)
    {
        if (Objection(keys, shape) is { } objection)
        {
            return context.AnswerAsync(StatusCodes.Status400BadRequest, objection);
        }

        if (local.View.Table is not { } table)
        {
            return context.AnswerAsync(
                StatusCodes.Status503ServiceUnavailable, $"Ring {local.View.Self.Ring} has no routing table yet.");
        }

        context.Response.Headers[RingHeaders.Generation] = RingHeaders.Text(table.Generation);
        return context.Response.WriteAsJsonAsync(Array.ConvertAll(keys, key => Find(table, key!)), AdminJson.Default.LookupArray);
    }
}

internal sealed record LookupBatch(string?[]? Keys);

internal sealed record Lookup(string Key, int Slot, long Epoch, string[] Owners, string[] Addresses);
