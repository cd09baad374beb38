using System.Collections.Immutable;
using System.Globalization;
using RingOperator.Cli.Input;

namespace RingOperator.Cli.Commands.Inject.Editing;

/// <summary>
/// A value in a manifest, or the place for one. It reads as the user wrote it, whatever has been edited since, so messages
/// have the user's line numbers.
/// </summary>
/// <param name="Path">Field names and list indexes, starting with the document's.</param>
/// <param name="Nearest">The value, or else the last one on the way to it.</param>
internal sealed record Part(ManifestText File, ImmutableArray<object> Path, Node? Node, Node Nearest)
{
    public bool Exists => Node is not null;

    public string? Text => Node?.Text;

    public int? Number => int.TryParse(Node?.ToJson(), CultureInfo.InvariantCulture, out var number) ? number : null;

    public bool? Flag => Node?.ToJson() is [var first, ..] && first is (byte)'t' or (byte)'f' ? first == 't' : null;

    public IEnumerable<Part> Items => (Node?.Items ?? []).Select((item, index) => new Part(File, Path.Add(index), item, item));

    public IEnumerable<string?> Texts => Items.Select(item => item.Text);

    // For whole objects.
    public string? Kind => this["kind"].Text;

    public string? Name => this["metadata"]["name"].Text;

    public string? Namespace => this["metadata"]["namespace"].Text is { Length: > 0 } name ? name : null;

    public string Title => $"{Kind} {Name}";

    public Part this[string name] => new(File, Path.Add(name), Node?[name], Node?[name] ?? Nearest);

    /// <param name="path">Field names, and indexes of items that exist.</param>
    public Part At(IEnumerable<object> path) =>
        path.Aggregate(this, (part, step) => step is int index ? part.Items.ElementAt(index) : part[(string)step]);

    public InputException Error(string cause) => Nearest.Error(cause);

    /// <param name="yaml">The value. Its text is laid out again to match the file.</param>
    public void Set(string yaml) => Set(YamlWriter.Parse(yaml));

    public void Set(Node value) => File.Set(this, value);

    /// <summary>Adds an item to this list, which is made if need be.</summary>
    public void Append(Node item) => File.Append(this, item);

    public void Remove() => File.Remove(this);
}
