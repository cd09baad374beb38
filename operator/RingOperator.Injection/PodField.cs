using System.Collections.Immutable;
using System.Text.Json;

namespace RingOperator.Injection;

/// <summary>A value in a pod, or the place for one. What is missing, null or of another type reads as empty.</summary>
/// <param name="Path">Field names and list indexes, from the pod's root.</param>
internal sealed record PodField(ImmutableArray<object> Path, JsonElement Json)
{
    public bool Exists => Json.ValueKind is not (JsonValueKind.Undefined or JsonValueKind.Null);

    public string? Text => Json.ValueKind == JsonValueKind.String ? Json.GetString() : null;

    public int? Number => Json.ValueKind == JsonValueKind.Number && Json.TryGetInt32(out var number) ? number : null;

    public bool? Boolean => Json.ValueKind is JsonValueKind.True or JsonValueKind.False ? Json.GetBoolean() : null;

    public IEnumerable<PodField> Items => Json.ValueKind == JsonValueKind.Array
        ? Json.EnumerateArray().Select((item, index) => new PodField(Path.Add(index), item))
        : [];

    public IEnumerable<PodField> Fields => Json.ValueKind == JsonValueKind.Object
        ? Json.EnumerateObject().Select(each => new PodField(Path.Add(each.Name), each.Value))
        : [];

    public IEnumerable<string?> Texts => Items.Select(item => item.Text);

    public PodField this[string name] => new(
        Path.Add(name), Json.ValueKind == JsonValueKind.Object && Json.TryGetProperty(name, out var value) ? value : default);

    /// <summary>Whether this list of containers, ports, volumes or mounts has one of a name.</summary>
    public bool HasItemNamed(string? name) => Items.Any(item => item["name"].Text == name);

    public InjectionException Error(string cause) => new(Path, cause);
}
