using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace RingOperator.Cli.Input;

/// <summary>Reads YAML, and so JSON, into nodes. Aliases and merge keys are resolved, within limits.</summary>
internal sealed class YamlReader
{
    public const int MaxDepth = 64;

    /// <summary>The most values in a file, with each alias counted as all that it stands for.</summary>
    public const int MaxValues = 1_000_000;

    public const string MergeKey = "<<";

    private const string Unrendered = "If it is a template, render it first, as with helm template.";

    private readonly string _file;
    private readonly string _text;
    private readonly Scanner _scanner;
    private readonly Parser _parser;

    /// <summary>The characters and lines of the file that come before the text being read.</summary>
    private readonly (int Index, int Lines) _offset;

    private readonly List<Alias> _aliases;
    private readonly Dictionary<AnchorName, (Node Node, Size Size)> _anchors = [];

    /// <summary>The values and characters read so far, and the greatest depth reached inside the present node.</summary>
    private Size _read;

    private YamlReader(string file, string text, (int Index, int Lines) offset, List<Alias> aliases)
    {
        (_file, _text, _offset, _aliases) = (file, text, offset, aliases);
        _scanner = new Scanner(new StringReader(text));
        _parser = new Parser(_scanner);
    }

    private int Line => LineOf(_parser.Current?.Start ?? Mark.Empty);

    /// <summary>The file's documents, less the empty ones.</summary>
    /// <param name="aliases">Is given each alias that was resolved.</param>
    public static List<Node> Documents(InputFile file, List<Alias>? aliases = null)
    {
        var json = JsonText.From(file.Text);
        var (documents, read, start, lines) = (new List<Node>(), default(Size), 0, 0);
        foreach (var range in json?.Values ?? [Range.All])
        {
            lines += file.Text.AsSpan(start..range.Start).Count('\n');
            start = range.Start.Value;
            var reader = new YamlReader(file.Name, (json?.Text ?? file.Text)[range], (start, lines), aliases ?? [])
            {
                _read = read,
            };
            documents.AddRange(Read(file, reader));
            read = reader._read;
        }

        return documents is [] ? throw new InputException($"{file.Name}: It is empty.") : documents;
    }

    /// <summary>The Kubernetes objects in a file: its documents, with each List replaced by its items.</summary>
    public static List<Node> Objects(InputFile file) => [.. Documents(file).SelectMany(ObjectsIn)];

    public static bool IsList(Node node) =>
        node["kind"]?.Text?.EndsWith("List", StringComparison.Ordinal) == true && node["items"]?.Items is not null;

    private static IEnumerable<Node> ObjectsIn(Node node) =>
        (IsList(node) ? node["items"]! : node).Items?.SelectMany(ObjectsIn) ?? [node];

    private static List<Node> Read(InputFile file, YamlReader reader)
    {
        try
        {
            return reader.ReadDocuments();
        }
        catch (YamlException error)
        {
            // A tab is reported where the value before it began, or at no position at all.
            throw error.Message.Contains(" tab", StringComparison.Ordinal)
                ? Malformed(file, reader.LineOf(reader._scanner.CurrentPosition), "Indent with spaces, not tabs.")
                : Malformed(file, Math.Max(reader.LineOf(error.Start), reader.Line), error.Message);
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException)
        {
            // YamlDotNet throws these, with no position, on some brackets left open and some bad escapes.
            throw Malformed(file, reader.Line, "Look for an open bracket or a bad escape, here or just after.");
        }
    }

    private static InputException Malformed(InputFile file, int line, string cause)
    {
        // What comes along when text is pasted from a web page is hard to see, and the parser's words do not point to it.
        var lines = file.Text.Split('\n', line + 1);
        if (lines.ElementAtOrDefault(line - 2)?.Contains(":\u00A0", StringComparison.Ordinal) == true)
        {
            line--;
        }

        var text = lines.ElementAtOrDefault(line - 1) ?? "";
        cause = text.StartsWith("```", StringComparison.Ordinal) ? "Remove the Markdown fence."
            : text.Contains('\u00A0') ? "Replace the no-break space with a plain one."
            : text.Contains("{{", StringComparison.Ordinal) ? Unrendered
            : cause;
        return new(file.Name, line, $"This is not valid YAML or JSON. {cause}");
    }

    private int LineOf(Mark mark) => _offset.Lines + (int)mark.Line;

    private int IndexOf(Mark mark) => _offset.Index + (int)mark.Index;

    private List<Node> ReadDocuments()
    {
        var documents = new List<Node>();
        _parser.Consume<StreamStart>();
        while (_parser.TryConsume<DocumentStart>(out _))
        {
            _anchors.Clear();
            if (ReadNode(depth: 1) is { IsNull: false } document)
            {
                documents.Add(document);
            }

            _parser.Consume<DocumentEnd>();
        }

        return documents;
    }

    private Node ReadNode(int depth)
    {
        var start = _parser.Consume<ParsingEvent>();
        var node = new Node(_file, LineOf(start.Start)) { Place = new(IndexOf(start.Start), EndOf(start)) };
        if (start is AnchorAlias alias)
        {
            var (target, size) = _anchors.TryGetValue(alias.Value, out var anchor)
                ? anchor
                : throw node.Error($"The alias *{alias.Value} has no complete anchor &{alias.Value} before it.");
            Count(node, size with { Depth = depth + size.Depth });
            _aliases.Add(new(node.Place, target));
            return target with { Line = node.Line, Place = node.Place with { IsAlias = true } };
        }

        var before = _read;
        _read = _read with { Depth = 0 };
        Count(node, new(1, (start as Scalar)?.Value.Length ?? 0, depth));
        node = start switch
        {
            Scalar scalar => ReadScalar(node, scalar),
            SequenceStart list => ReadItems(node, list, depth + 1),
            MappingStart map => ReadFields(node, map, depth + 1),
            _ => throw node.Error("This is not valid YAML or JSON. A value is missing."),
        };
        if (start is NodeEvent { Anchor: { IsEmpty: false } name })
        {
            _anchors[name] = (node, new(_read.Values - before.Values, _read.Characters - before.Characters, _read.Depth - depth));
        }

        _read = _read with { Depth = Math.Max(_read.Depth, before.Depth) };
        return node;
    }

    private static Node ReadScalar(Node node, Scalar scalar)
    {
        var quoted = scalar.Tag.IsEmpty ? scalar.Style != ScalarStyle.Plain : scalar.Tag == "tag:yaml.org,2002:str";
        return !quoted && scalar.Value is "" or "~" or "null" or "Null" or "NULL"
            ? node
            : node with { Text = scalar.Value, Quoted = quoted };
    }

    private Node ReadItems(Node node, SequenceStart start, int depth)
    {
        var items = new List<Node>();
        while (!_parser.Accept<SequenceEnd>(out _))
        {
            items.Add(ReadNode(depth));
        }

        // A block's start ends at its first dash, or just after that if the list is not indented under its name.
        var isFlow = start.Style == SequenceStyle.Flow;
        var dash = IndexOf(start.End) - (_text.AsSpan((int)start.End.Index) is ['-', ..] ? 0 : 1);
        var last = items is [.., var item] ? (isFlow ? item.Place.Start : dash, item.Place.End) : default((int, int)?);
        return Close(node with { Items = items }, isFlow, last);
    }

    private Node ReadFields(Node node, MappingStart start, int depth)
    {
        (int, int)? last = null;
        var fields = new OrderedDictionary<string, Node>();
        var merged = new List<Node>();
        while (!_parser.Accept<MappingEnd>(out _))
        {
            var key = ReadNode(depth);
            var name = key.Text ?? throw key.Error($"A field's name must be text. {Unrendered}");
            var value = ReadNode(depth);
            value = value with { Line = key.Line, Place = value.Place with { Name = (key.Place.Start, key.Place.End) } };
            last = (key.Place.Start, value.Place.End);
            if (name == MergeKey && !key.Quoted)
            {
                merged.AddRange(value.Items ?? [value]);
            }
            else if (!fields.TryAdd(name, value))
            {
                throw key.Error($"{name} is given twice; the first is on line {fields[name].Line}.");
            }
        }

        foreach (var source in merged)
        {
            foreach (var (name, value) in source.Fields ?? throw source.Error($"{MergeKey} can merge only objects."))
            {
                fields.TryAdd(name, value with { Place = value.Place with { IsMerged = true } });
            }
        }

        return Close(node with { Fields = fields }, start.Style == MappingStyle.Flow, last);
    }

    private Node Close(Node node, bool isFlow, (int Start, int End)? last)
    {
        var bracket = IndexOf(_parser.Consume<ParsingEvent>().Start);
        var end = isFlow ? bracket + 1 : last?.End ?? bracket;
        return node with { Place = node.Place with { End = end, IsFlow = isFlow, Last = last } };
    }

    /// <summary>A block scalar's own end is on the next line.</summary>
    private int EndOf(ParsingEvent value)
    {
        var text = _text.AsSpan(0, Math.Min((int)value.End.Index, _text.Length));
        return _offset.Index + (value is not Scalar { Style: ScalarStyle.Literal or ScalarStyle.Folded } ? text : text switch
        {
            [.. var line, '\r', '\n'] => line,
            [.. var line, '\r' or '\n'] => line,
            _ => text,
        }).Length;
    }

    private void Count(Node at, Size more)
    {
        _read = new(_read.Values + more.Values, _read.Characters + more.Characters, Math.Max(_read.Depth, more.Depth));
        if (_read.Depth > MaxDepth)
        {
            throw at.Error($"Values are nested more than {MaxDepth} deep, which is the limit.");
        }

        if (_read.Values > MaxValues || _read.Characters > InputFile.MaxBytes)
        {
            throw at.Error($"With its aliases expanded, the file passes the limit of {MaxValues:N0} values "
                + $"or {InputFile.MaxBytes >> 20} MiB.");
        }
    }

    private readonly record struct Size(int Values, int Characters, int Depth);
}
