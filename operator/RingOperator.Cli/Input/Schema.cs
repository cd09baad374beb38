using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace RingOperator.Cli.Input;

/// <summary>
/// Finds slips in a format that may gain fields. An unknown field passes, as a later release may have added it, unless it is
/// a slip for a known one that is missing: that one would silently take its default.
/// </summary>
internal static class Schema
{
    /// <summary>Checks a Kubernetes object, or a part of one, against the client's model of it.</summary>
    public static void Check<T>(Node? node, string path = "") =>
        Check(node, JsonSerializerOptions.Default.GetTypeInfo(typeof(T)), path);

    public static void Check(Node? node, JsonTypeInfo type, string path = "")
    {
        if (node is not null && FaultIn(JsonElement.Parse(node.ToJson()), type) is var (inner, cause))
        {
            throw node.Nearest(inner).Error($"{(path + inner).TrimStart('.')} {cause}");
        }
    }

    /// <summary>The first fault's path, and the rest of a sentence that starts with that.</summary>
    public static (string, string)? FaultIn(JsonElement value, JsonTypeInfo type) => (type.Kind, value.ValueKind) switch
    {
        (_, JsonValueKind.Null) => null,
        (JsonTypeInfoKind.Object, JsonValueKind.Object) => FaultInFields(value, type),
        (JsonTypeInfoKind.Dictionary, JsonValueKind.Object) => FirstOf(value.EnumerateObject().Select(field =>
            Under($".{field.Name}", field.Value, type, type.ElementType!))),
        (JsonTypeInfoKind.Enumerable, JsonValueKind.Array) => FirstOf(value.EnumerateArray().Select((item, index) =>
            Under($"[{index}]", item, type, type.ElementType!))),
        (JsonTypeInfoKind.Object or JsonTypeInfoKind.Dictionary, _) => Wrong(value, "an object"),
        (JsonTypeInfoKind.Enumerable, _) => Wrong(value, "a list"),
        _ => Type.GetTypeCode(Underlying(type)) switch
        {
            _ when Underlying(type).IsEnum => null,
            TypeCode.Int32 when !(value.ValueKind == JsonValueKind.Number && value.TryGetInt32(out _)) =>
                Wrong(value, "a whole number"),
            TypeCode.Int64 when !(value.ValueKind == JsonValueKind.Number && value.TryGetInt64(out _)) =>
                Wrong(value, "a whole number"),
            TypeCode.Boolean when value.ValueKind is not (JsonValueKind.True or JsonValueKind.False) =>
                Wrong(value, "true or false"),
            TypeCode.String when value.ValueKind != JsonValueKind.String => Wrong(value, "a string, in quotes if need be"),
            _ => null,
        },
    };

    private static Type Underlying(JsonTypeInfo type) => Nullable.GetUnderlyingType(type.Type) ?? type.Type;

    private static (string, string)? FaultInFields(JsonElement value, JsonTypeInfo type)
    {
        // What the cluster wrote is not the user's to fix.
        var missing = type.Properties.Select(known => known.Name).Where(name => !value.TryGetProperty(name, out _));
        return FirstOf(value.EnumerateObject().Where(field => field.Name is not ("status" or "managedFields")).Select(field =>
            type.Properties.FirstOrDefault(known => known.Name == field.Name) is { } property
                ? Under($".{field.Name}", field.Value, type, property.PropertyType)
            : Spelling.SlipFor(field.Name, missing) is { } meant
                ? ($".{field.Name}", $"is not a known field. Did you mean {meant}?")
            : null));
    }

    // Kubernetes reads a file mode such as 0644 as octal, and a Node leaves it as text.
    private static (string, string)? Under(string step, JsonElement value, JsonTypeInfo parent, Type type) =>
        step is not (".mode" or ".defaultMode") && parent.Options.TryGetTypeInfo(type, out var info)
        && FaultIn(value, info) is var (path, cause)
            ? (step + path, cause)
            : null;

    private static (string, string)? FirstOf(IEnumerable<(string, string)?> faults) =>
        faults.FirstOrDefault(fault => fault is not null);

    private static (string, string) Wrong(JsonElement value, string expected) => ("", value.ValueKind switch
    {
        JsonValueKind.Object => "is an object",
        JsonValueKind.Array => "is a list",
        _ => value.GetRawText() is var text && text.Length <= 64 ? $"is {text}" : $"is {text[..60]}...",
    } + $"; it must be {expected}.");
}
