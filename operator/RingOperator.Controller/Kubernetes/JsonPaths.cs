using System.Text.Json;

namespace RingOperator.Controller.Kubernetes;

/// <summary>Picks fields out of an API object. What is missing reads as empty; what has the wrong type throws.</summary>
internal static class JsonPaths
{
    /// <summary>As deep as the API server allows, so that no stored object can make a whole list unreadable.</summary>
    public static readonly JsonDocumentOptions Limits = new() { MaxDepth = 10_100 };

    public static JsonElement At(this JsonElement json, params ReadOnlySpan<string> path)
    {
        foreach (var name in path)
        {
            if (!json.Exists() || !json.TryGetProperty(name, out json))
            {
                return default;
            }
        }

        return json;
    }

    public static bool Exists(this JsonElement json) => json.ValueKind is not (JsonValueKind.Undefined or JsonValueKind.Null);

    public static string? Text(this JsonElement json, params ReadOnlySpan<string> path) =>
        json.At(path) is var value && value.Exists() ? value.GetString() : null;

    public static long? Number(this JsonElement json, params ReadOnlySpan<string> path) =>
        json.At(path) is var value && value.Exists() ? value.GetInt64() : null;

    public static DateTimeOffset? Time(this JsonElement json, params ReadOnlySpan<string> path) =>
        json.At(path) is var value && value.Exists() ? value.GetDateTimeOffset() : null;

    public static IEnumerable<JsonElement> Items(this JsonElement json, params ReadOnlySpan<string> path) =>
        json.At(path) is var value && value.Exists() ? value.EnumerateArray() : [];

    public static IEnumerable<JsonProperty> Fields(this JsonElement json, params ReadOnlySpan<string> path) =>
        json.At(path) is var value && value.Exists() ? value.EnumerateObject() : [];
}
