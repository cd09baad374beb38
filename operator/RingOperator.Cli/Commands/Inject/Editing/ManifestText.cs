using System.Collections.Immutable;
using RingOperator.Cli.Input;

namespace RingOperator.Cli.Commands.Inject.Editing;

/// <summary>
/// A file of manifests that is edited as text, so that all else in it stays as it was. After each edit it is read again, and
/// must hold exactly what it held before with that one change; otherwise the edit is refused.
/// </summary>
internal sealed class ManifestText
{
    private readonly string _name;
    private readonly Action<string> _tell;
    private List<Alias> _aliases = [];

    /// <summary>The documents as they are now, as one list.</summary>
    private Node _root;

    /// <param name="tell">Is told of each change that an edit makes besides its own.</param>
    public ManifestText(InputFile file, Action<string> tell)
    {
        // kubectl ends the last line too, which matters to a block scalar there.
        (_name, _tell) = (file.Name, tell);
        Text = file.Text is [.., '\n' or '\r'] ? file.Text : file.Text + new TextLines(file.Text).NewLine;
        _root = Read();
        Objects = [.. ObjectsIn(new(this, [], _root, _root))];
    }

    public string Text { get; private set; }

    /// <summary>The objects that the file had to begin with, those in Lists included.</summary>
    public List<Part> Objects { get; }

    /// <summary>Several files as one stream of YAML documents.</summary>
    public static string Join(List<ManifestText> files) => files is [var only] ? only.Text : string.Concat(files.Select(file =>
    {
        // kubectl takes a stream that starts with a brace for JSON throughout, so the first has a separator too.
        var newLine = new TextLines(file.Text).NewLine;
        return JsonText.From(file.Text) is { } json
            ? string.Concat(json.Values.Select(value => $"---{newLine}{json.Text[value]}{newLine}"))
            : file.Text.StartsWith("---", StringComparison.Ordinal) ? file.Text : $"---{newLine}{file.Text}";
    }));

    public void Set(Part part, Node value) => Edit(part, _ => value, () =>
    {
        // The objects on the way that are missing are added with the value.
        var (path, nested) = (part.Path, value);
        for (; At(path[..^1]) is null or { IsNull: true }; path = path[..^1])
        {
            nested = new(value.File, value.Line) { Fields = new() { [(string)path[^1]] = nested } };
        }

        var parent = Unshare(part, path[..^1], replacing: path[^1]);
        return At(path) is { Place.IsMerged: false } old
            ? SplicerFor(part).Replace(parent, old, nested)
            : SplicerFor(part).Add(parent, (string)path[^1], nested);
    });

    public void Append(Part part, Node item)
    {
        if (At(part.Path) is not { Items: { Count: > 0 } items })
        {
            Set(part, new(item.File, item.Line) { Items = [item] });
            return;
        }

        Edit(part, old => old! with { Items = [.. items, item] }, () =>
        {
            var list = Unshare(part, part.Path);
            return SplicerFor(part).Add(list, null, item);
        });
    }

    public void Remove(Part part) => Edit(part, _ => null, () =>
    {
        var parent = Unshare(part, part.Path[..^1], replacing: part.Path[^1]);
        return At(part.Path) is { Place.IsMerged: false } field ? SplicerFor(part).Remove(parent, field) : [];
    });

    /// <summary>Adds an object: to the List that another is in, or else as a document. Do this after other edits.</summary>
    public void AddBeside(Part other, string yaml)
    {
        var (value, lines) = (YamlWriter.Parse(yaml), new TextLines(Text));
        var writer = YamlWriter.Like(At(other.Path[..1])!, lines);
        if (other.Path.Length > 1)
        {
            Append(other with { Path = other.Path[..^1] }, value);
            return;
        }

        // Objects in a row are how JSON has several documents; kubectl and jq read them.
        var document = JsonText.From(Text) is null
            ? $"---{lines.NewLine}{(writer with { Json = false }).Block(value, "")}"
            : writer.Flow(null, value, "");
        Edit(other with { Path = [] }, old => old! with { Items = [.. old.Items!, value] }, () =>
            [new(Text.Length, Text.Length, document + lines.NewLine)]);
    }

    /// <summary>Makes a List of JSON objects in a row, so that a file that was one JSON value is still one.</summary>
    public void WrapInList()
    {
        if (Objects is [{ Path.Length: 1 }] && JsonText.From(Text) is { Values: [var first, _, ..] values })
        {
            var newLine = new TextLines(Text).NewLine;
            Apply(
            [
                new(first.Start.Value, first.Start.Value, $$"""{"apiVersion": "v1", "kind": "List", "items": [{{newLine}}"""),
                .. values.Select(value => new Splice(value.End.Value, value.End.Value, value.Equals(values[^1]) ? "]}" : ",")),
            ]);
        }
    }

    private static IEnumerable<Part> ObjectsIn(Part part) =>
        YamlReader.IsList(part.Node!) ? ObjectsIn(part["items"])
        : part.Node!.Items is null ? [part]
        : part.Items.SelectMany(ObjectsIn);

    private Node? At(ImmutableArray<object> path) => path.Aggregate((Node?)_root, NodeTree.Child);

    private Node Read() => new(_name, 1) { Items = YamlReader.Documents(new(_name, Text), _aliases = []) };

    private Splicer SplicerFor(Part part)
    {
        var lines = new TextLines(JsonText.From(Text)?.Text ?? Text);
        return new(new(Text), lines, YamlWriter.Like(At(part.Path[..1])!, lines));
    }

    private void Edit(Part part, Func<Node?, Node?> change, Func<Splice[]> splices)
    {
        try
        {
            var expected = NodeTree.Change(_root, part.Path.AsSpan(), change)!;
            Apply(splices());
            if (NodeTree.Same(_root, expected))
            {
                return;
            }
        }
        catch (InputException)
        {
            // The fault is in text that the user never saw.
        }

        throw part.Error($"{string.Join('.', part.Path.OfType<string>().DefaultIfEmpty("The file"))} cannot be edited the way "
            + "it is written. Write it as plain fields and lists, with no merge key, and run this again.");
    }

    private void Apply(IEnumerable<Splice> splices)
    {
        foreach (var splice in splices.OrderBy(splice => splice.Start).Reverse())
        {
            Text = string.Concat(Text.AsSpan(0, splice.Start), splice.Text, Text.AsSpan(splice.End));
        }

        _root = Read();
    }

    /// <summary>
    /// The value at a path, once it has text of its own that no other value shares. A selector that is an alias of the pod's
    /// labels, say, must not gain a label with them.
    /// </summary>
    /// <param name="replacing">A field of that value whose text is about to go, anchors and all.</param>
    private Node Unshare(Part part, ImmutableArray<object> path, object? replacing = null)
    {
        for (var length = 1; length <= path.Length; length++)
        {
            var node = At(path[..length])!;
            var (start, end) = (node.Place.Start, node.Place.End);
            if (node.Place.IsMerged)
            {
                Apply(SplicerFor(part).Add(At(path[..(length - 1)])!, (string)path[length - 1], node));
            }
            else if (node.Place.IsAlias)
            {
                Apply([node.Fields is null
                    ? SplicerFor(part).WriteOut(node.Place, node)
                    : new(start, end, $"{{{YamlReader.MergeKey}: {Text[start..end]}}}")]);
            }
            else
            {
                WriteOutAliases(part, target => target.Start == start && target.End == end);
            }
        }

        if (replacing is not null && At(path.Add(replacing)) is { Place: { IsMerged: false } old })
        {
            WriteOutAliases(part, target => target.Start >= old.Start && target.End <= old.End);
        }

        return At(path)!;
    }

    private void WriteOutAliases(Part part, Func<Place, bool> ofTarget)
    {
        if (_aliases.FindAll(alias => ofTarget(alias.Target.Place)) is [var first, ..] aliases)
        {
            _tell($"The alias {Text[first.Place.Start..first.Place.End]} is written out, so that it keeps its value.");
            var splicer = SplicerFor(part);
            Apply(aliases.ConvertAll(alias => splicer.WriteOut(alias.Place, alias.Target)));
        }
    }
}
