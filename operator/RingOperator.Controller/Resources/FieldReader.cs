using System.Text.Json;
using RingOperator.Routing.Durations;

namespace RingOperator.Controller.Resources;

/// <summary>Reads one object of a ShardRing field by field. A field that is null counts as left out, as in Kubernetes.</summary>
internal sealed class FieldReader
{
    private readonly JsonElement _json;
    private readonly string _path;
    private readonly bool _strict;

    /// <param name="names">Every field that the object may have. Others are refused if <paramref name="strict"/>.</param>
    public FieldReader(JsonElement json, string path, bool strict, params string[] names)
    {
        (_json, _path, _strict) = (json, path, strict);
        if (json.ValueKind is JsonValueKind.Undefined or JsonValueKind.Null)
        {
            return;
        }

        if (json.ValueKind != JsonValueKind.Object)
        {
            throw new ShardRingFormatException(path is "" ? "The ShardRing" : path, $"is {Show(json)}; it must be an object.");
        }

        if (strict && json.EnumerateObject().Select(field => field.Name).Except(names).FirstOrDefault() is { } unknown)
        {
            throw new ShardRingFormatException(PathOf(unknown), "is not a known field.") { Given = unknown, Choices = names };
        }
    }

    public FieldReader Object(string name, params string[] names) => new(Find(name) ?? default, PathOf(name), _strict, names);

    public int? Integer(string name, int min, int max) => Find(name) switch
    {
        null => null,
        { ValueKind: JsonValueKind.Number } value when value.TryGetInt32(out var number) && min <= number && number <= max =>
            number,
        _ => throw Invalid(name, $"a whole number from {min} to {max}"),
    };

    public bool? Boolean(string name) => Find(name)?.ValueKind switch
    {
        null => null,
        JsonValueKind.True => true,
        JsonValueKind.False => false,
        _ => throw Invalid(name, "true or false"),
    };

    public string? Text(string name, int maxLength) => Find(name) is null ? null
        : StringAt(name) is { Length: > 0 } text && text.Length <= maxLength ? text
        : throw Invalid(name, $"a string of 1 to {maxLength} characters");

    public TimeSpan? Duration(string name) => Find(name) is null ? null
        : GoDuration.TryParse(StringAt(name), out var duration) ? duration
        : throw Invalid(name, "a duration such as 500ms, 90s or 1m30s");

    public T? Choice<T>(string name)
        where T : struct, Enum => OneOf(name, Enum.GetNames<T>()) is { } text ? Enum.Parse<T>(text) : null;

    public string? OneOf(string name, params string[] choices) => Find(name) is not { } value ? null
        : StringAt(name) is { } text && choices.Contains(text) ? text
        : throw new ShardRingFormatException(PathOf(name), $"is {Show(value)}; it must be {string.Join(" or ", choices)}.")
        {
            Given = StringAt(name),
            Choices = choices,
        };

    public ShardRingFormatException Missing(string name) => new(PathOf(name), "is required.");

    public ShardRingFormatException Invalid(string name, string expected) =>
        new(PathOf(name), $"is {Show(Find(name)!.Value)}; it must be {expected}.");

    private static string Show(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Object => "an object",
        JsonValueKind.Array => "a list",
        _ => value.GetRawText() is var text && text.Length <= 64 ? text : $"{text[..60]}...",
    };

    private string PathOf(string name) => _path is "" ? name : $"{_path}.{name}";

    private string? StringAt(string name) => Find(name) is { ValueKind: JsonValueKind.String } value ? value.GetString() : null;

    private JsonElement? Find(string name) =>
        _json.ValueKind == JsonValueKind.Object && _json.TryGetProperty(name, out var value)
        && value.ValueKind != JsonValueKind.Null
            ? value
            : null;
}
