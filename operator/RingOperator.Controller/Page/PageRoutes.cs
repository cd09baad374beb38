using System.IO.Hashing;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using RingOperator.Controller.Observing;

namespace RingOperator.Controller.Page;

/// <summary>
/// The page's files, and the two documents that it polls. Those are made from the caches alone and only when asked for, so every
/// replica gives the same, and none does any work for a page that nobody has open.
/// </summary>
internal static class PageRoutes
{
    private static readonly Dictionary<string, string> MediaTypes = new()
    {
        [".html"] = "text/html; charset=utf-8",
        [".css"] = "text/css; charset=utf-8",
        [".mjs"] = "text/javascript; charset=utf-8",
        [".svg"] = "image/svg+xml",
    };

    public static void MapPage(this IEndpointRouteBuilder routes, ClusterCache cache)
    {
        routes.MapGet("/{file=index.html}", Asset);
        routes.MapGet("/api/rings", () => Json(RingList.Of(cache), PageJson.Default.RingList));
        routes.MapGet("/api/rings/{space}/{name}", (string space, string name) => cache.Rings.Get(new(space, name)) is { } ring
            ? Json(RingDetail.Of(ring, cache.Tables.Get(TableView.KeyFor(ring.Meta.Key))), PageJson.Default.RingDetail)
            : Results.NotFound());
    }

    private static IResult Asset(string file)
    {
        using var resource = typeof(PageRoutes).Assembly.GetManifestResourceStream($"page/{file}");
        if (resource is null)
        {
            return Results.NotFound();
        }

        var body = new byte[resource.Length];
        resource.ReadExactly(body);
        return Tagged(body, MediaTypes[Path.GetExtension(file)]);
    }

    private static IResult Json<T>(T value, JsonTypeInfo<T> type) =>
        Tagged(JsonSerializer.SerializeToUtf8Bytes(value, type), "application/json");

    /// <summary>A browser that has these bytes already is told so, and not sent them again.</summary>
    private static IResult Tagged(byte[] body, string mediaType) =>
        Results.Bytes(body, mediaType, entityTag: new($"\"{XxHash3.HashToUInt64(body):x16}\""));
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    UseStringEnumConverter = true)]
[JsonSerializable(typeof(RingList))]
[JsonSerializable(typeof(RingDetail))]
internal sealed partial class PageJson : JsonSerializerContext;
