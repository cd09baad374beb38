using System.Collections.Immutable;
using System.Text.Json.Nodes;

namespace RingOperator.Injection;

/// <summary>The edits that a pod needs and the remarks on them, in the order in which to make them.</summary>
internal sealed class PodPatch
{
    private readonly List<PatchEntry> _entries = [];

    public IReadOnlyList<PatchEntry> Entries => _entries;

    public void Set(PodField field, JsonNode value) => _entries.Add(new SetField(field.Path, value));

    public void Append(PodField list, JsonNode item) => _entries.Add(new AppendItem(list.Path, item));

    public void Add(Remark remark) => _entries.Add(remark);
}

/// <summary>A <see cref="SetField"/>, an <see cref="AppendItem"/> or a <see cref="Remark"/>.</summary>
internal abstract record PatchEntry;

/// <summary>Gives a field a value. The objects on the way to it are made if need be.</summary>
internal sealed record SetField(ImmutableArray<object> Path, JsonNode Value) : PatchEntry;

/// <summary>Adds an item to the end of a list, which is made if need be.</summary>
internal sealed record AppendItem(ImmutableArray<object> Path, JsonNode Item) : PatchEntry;
