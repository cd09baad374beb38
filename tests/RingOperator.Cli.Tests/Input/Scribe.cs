using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using CsCheck;
using RingOperator.Cli.Input;
using RingOperator.Routing;

namespace RingOperator.Cli.Tests;

/// <summary>Writes objects in a random one of the ways that people and their tools do.</summary>
internal sealed class Scribe(Random random)
{
    private readonly string _step = new(' ', random.Next(1, 5));
    private readonly bool _indentsLists = random.Next(2) == 0;
    private readonly bool _json = random.Next(5) == 0;
    private readonly double _flow = random.Next(3) * 0.1;
    private readonly Dictionary<string, int> _anchors = [];
    private int _count;

    /// <summary>Checks a property on the same cases each time. INPUT_CASES multiplies their number.</summary>
    public static void ForAll<T>(Gen<T> generator, int cases, Action<T, Random> property)
    {
        var factor = int.TryParse(Environment.GetEnvironmentVariable("INPUT_CASES"), out var value) ? value : 1;
        for (var run = 0; run < cases * factor; run++)
        {
            Gen.Select(generator, Gen.Int).Sample(
                (drawn, seed) => property(drawn, new(seed)),
                seed: new PCG(1, (ulong)run * 0x9E3779B97F4A7C15).ToString(),
                iter: 1,
                threads: 1);
        }
    }

    /// <summary>The text as a file: in any Unicode encoding, with or without a mark, and sometimes gzipped.</summary>
    public InputFile Save(string text)
    {
        var encoding = Encoding.GetEncoding(Any("utf-8", "utf-16", "utf-16BE", "utf-32"));
        var bytes = encoding.GetBytes(Any("", "\uFEFF") + text);
        return InputFile.From("saved.yaml", Any(bytes, bytes, TableJson.Gzip(bytes)));
    }

    public string Write(params JsonNode[] objects)
    {
        if (objects.Length > 1 && random.Next(4) == 0)
        {
            var items = new JsonArray([.. objects.Select(each => each.DeepClone())]);
            objects = [new JsonObject { ["kind"] = "List", ["items"] = items }];
        }

        var text = string.Concat(objects.Select((each, index) =>
        {
            _anchors.Clear();
            return _json ? $"{Flow(each, "", Any(true, true, false))}\n"
                : $"{(index == 0 ? Any("", "---\n") : Any("---\n", "...\n---\n", "---\n# empty\n---\n"))}{Block(each, "")}\n";
        }));
        return Any(text, objects[^1].ToJsonString().Contains("\\n") ? text : text[..^1]).ReplaceLineEndings(Any("\n", "\r\n"));
    }

    private T Any<T>(params T[] choices) => choices[random.Next(choices.Length)];

    private string Comment() => random.Next(6) > 0 ? "" : $" {(_json ? "//" : "#")} note {++_count}: é😀";

    private (string? Name, JsonNode? Value)[] Entries(JsonNode node)
    {
        if (node is JsonArray list)
        {
            return [.. list.Select(item => ((string?)null, item))];
        }

        (string?, JsonNode?)[] fields = [.. node.AsObject().Select(field => ((string?)field.Key, field.Value))];
        random.Shuffle(fields);
        return fields;
    }

    private string Block(JsonNode node, string indent) => string.Join($"\n{indent}", Entries(node).Select(entry =>
        (random.Next(12) == 0 ? $"# note {++_count}\n{Any("", "\n")}{indent}" : "") + (entry.Name is null
            ? $"-{Under(entry.Value, indent, inList: true)}"
            : $"{Quoted(entry.Name)}:{Under(entry.Value, indent, inList: false)}")));

    private string Under(JsonNode? node, string indent, bool inList)
    {
        if (node is null)
        {
            return Any("", " null", " ~") + Comment();
        }

        if (node is JsonValue && node.GetValueKind() == JsonValueKind.String && (string)node! is [_, .., '\n'] lines)
        {
            return $" |{Comment()}\n{indent}  {lines[..^1].Replace("\n", $"\n{indent}  ")}";
        }

        if (AliasFor(node) is { } alias)
        {
            return $" {alias}{Comment()}";
        }

        var (number, isEmpty) = (++_count, node is JsonValue || Entries(node) is []);
        var anchor = random.Next(3) == 0 ? $" &a{number}" : "";
        var inner = node is JsonArray && !inList && !_indentsLists ? indent : indent + _step;
        var text = isEmpty || random.NextDouble() < _flow ? $"{anchor} {Flow(node, indent + _step, Any(true, false))}{Comment()}"
            : inList && anchor is "" ? $" {Block(node, indent + "  ")}"
            : $"{anchor}{Comment()}\n{inner}{Block(node, inner)}";
        if (anchor is not "")
        {
            _anchors[node.ToJsonString()] = number;
        }

        return text;
    }

    private string? AliasFor(JsonNode node) => !_anchors.TryGetValue(node.ToJsonString(), out var number) ? null
        : node is JsonObject ? Any($"*a{number}", $"{{<<: *a{number}}}")
        : $"*a{number}";

    private string Flow(JsonNode? node, string indent, bool broken)
    {
        if (node is null or JsonValue)
        {
            return node?.GetValueKind() == JsonValueKind.String ? Quoted((string)node!) : node?.ToJsonString() ?? "null";
        }

        var (open, close) = node is JsonArray ? ('[', ']') : ('{', '}');
        var entries = Array.ConvertAll(Entries(node), entry =>
            (entry.Name is null ? "" : $"{Quoted(entry.Name)}: ")
                + Flow(entry.Value, indent + _step, broken && random.Next(5) > 0));
        return !broken || entries is [] ? $"{open}{string.Join(", ", entries)}{close}"
            : $"{open}\n" + string.Concat(entries.Select((entry, index) =>
                $"{indent}{_step}{entry}{(index < entries.Length - 1 ? "," : Any("", "", ","))}{Comment()}\n")) + indent + close;
    }

    private string Quoted(string text)
    {
        var json = JsonSerializer.Serialize(text);
        return _json || text.Contains('\n') ? json
            : text is [>= 'a' and <= 'z', _, _, _, _, _, ..] or "kv" or "app" or "name" or "spec" && text.All(char.IsAsciiLetter)
                ? Any(text, text, text, json)
            : Any(json, $"'{text.Replace("'", "''")}'");
    }
}
