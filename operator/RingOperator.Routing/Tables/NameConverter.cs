using System.Text.Json;
using System.Text.Json.Serialization;

namespace RingOperator.Routing;

/// <summary>Reads an enum by its exact name and nothing else: no numbers, no lists of flags.</summary>
internal class NameConverter<T> : JsonConverter<T>
    where T : struct, Enum
{
    private static readonly Dictionary<string, T> Values = Enum.GetValues<T>().ToDictionary(value => value.ToString());

    public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.GetString() is var name && Values.TryGetValue(name ?? "", out var value) ? value : Unknown(name);

    public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value.ToString());

    protected virtual T Unknown(string? name) =>
        throw new JsonException($"'{name}' is not a {typeof(T).Name}; use one of {string.Join(", ", Values.Keys)}.");
}

/// <summary>A later release may add names, and its tables must still route. They read as the enum's first value.</summary>
internal sealed class OpenNameConverter<T> : NameConverter<T>
    where T : struct, Enum
{
    protected override T Unknown(string? name) => default;
}
