using System.Buffers;
using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace RingOperator.Cli.Input;

/// <summary>A value from a YAML or JSON file that knows where it stood. With no text, items or fields it is null.</summary>
internal sealed partial record Node(string File, int Line)
{
    /// <summary>A scalar as it was written.</summary>
    public string? Text { get; init; }

    /// <summary>Whether the scalar is marked as a string, so that <c>"3"</c> is not a number.</summary>
    public bool Quoted { get; init; }

    public IReadOnlyList<Node>? Items { get; init; }

    /// <summary>A field's value has the line of its name.</summary>
    public OrderedDictionary<string, Node>? Fields { get; init; }

    public Place Place { get; init; }

    public bool IsNull => Text is null && Items is null && Fields is null;

    /// <summary>A field, unless it is missing or null.</summary>
    public Node? this[string name] => Fields?.GetValueOrDefault(name) is { IsNull: false } field ? field : null;

    public InputException Error(string cause) => new(File, Line, cause);

    /// <summary>The node at a path such as <c>members[2].name</c>, or the last one on the way there.</summary>
    public Node Nearest(string path)
    {
        if (Fields?.GetValueOrDefault(path) is { } whole)
        {
            return whole;
        }

        var parts = path.Split(['.', '[', ']'], 2, StringSplitOptions.RemoveEmptyEntries);
        var next = parts is [] ? null
            : int.TryParse(parts[0], CultureInfo.InvariantCulture, out var index) ? Items?.ElementAtOrDefault(index)
            : Fields?.GetValueOrDefault(parts[0]);
        return next is null ? this : parts is [_, var rest] ? next.Nearest(rest) : next;
    }

    /// <summary>The value as UTF-8 JSON, with scalars typed as kubectl types them.</summary>
    public byte[] ToJson()
    {
        var json = new ArrayBufferWriter<byte>();
        using (var writer = new Utf8JsonWriter(json))
        {
            Write(writer);
        }

        return json.WrittenSpan.ToArray();
    }

    /// <summary>A number with a leading zero is left as text, as YAML's versions disagree on whether it is octal.</summary>
    [GeneratedRegex(@"\A[-+]?(0|[1-9][0-9_]*|(?=\.[0-9]))(\.[0-9]*)?([eE][-+]?[0-9]+)?\z")]
    private static partial Regex Number { get; }

    private void Write(Utf8JsonWriter writer)
    {
        if (Fields is not null)
        {
            writer.WriteStartObject();
            foreach (var (name, value) in Fields)
            {
                writer.WritePropertyName(name);
                value.Write(writer);
            }

            writer.WriteEndObject();
        }
        else if (Items is not null)
        {
            writer.WriteStartArray();
            foreach (var item in Items)
            {
                item.Write(writer);
            }

            writer.WriteEndArray();
        }
        else
        {
            WriteScalar(writer);
        }
    }

    private void WriteScalar(Utf8JsonWriter writer)
    {
        var plain = Quoted ? null : Text;
        var digits = plain is not null && Number.IsMatch(plain) ? plain.Replace("_", "", StringComparison.Ordinal) : null;
        if (long.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out var whole))
        {
            writer.WriteNumberValue(whole);
        }
        else if (double.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out var real) && double.IsFinite(real))
        {
            writer.WriteNumberValue(real);
        }
        else if (plain is "true" or "True" or "TRUE" or "yes" or "Yes" or "YES" or "on" or "On" or "ON")
        {
            writer.WriteBooleanValue(true);
        }
        else if (plain is "false" or "False" or "FALSE" or "no" or "No" or "NO" or "off" or "Off" or "OFF")
        {
            writer.WriteBooleanValue(false);
        }
        else
        {
            writer.WriteStringValue(Text);
        }
    }
}
