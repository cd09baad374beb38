using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Observed;

namespace RingOperator.Controller.Resources;

/// <summary>A <see cref="RemovalRequest"/> as the value of <see cref="ShardRingApi.RemovalRequestedAnnotation"/>.</summary>
internal static class RemovalAnnotation
{
    public static string Write(RemovalRequest request) => new JsonObject
    {
        ["by"] = $"{request.By}",
        ["since"] = InWholeSeconds(request.Since),
        ["at"] = InWholeSeconds(request.At),
    }.ToJsonString();

    /// <summary>One that cannot be read counts as none, and the next attempt to remove the pod replaces it.</summary>
    public static RemovalRequest? Read(string? text)
    {
        try
        {
            var json = text is null ? default : JsonElement.Parse(text);
            return (json.Text("by"), json.Time("since"), json.Time("at")) switch
            {
                (nameof(Remover.Eviction), { } since, { } at) => new(Remover.Eviction, since, at),
                (nameof(Remover.Controller), { } since, { } at) => new(Remover.Controller, since, at),
                _ => null,
            };
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException)
        {
            return null;
        }
    }

    private static DateTime InWholeSeconds(DateTimeOffset time) =>
        DateTimeOffset.FromUnixTimeSeconds(time.ToUnixTimeSeconds()).UtcDateTime;
}
