using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Sidecar;

/// <summary>What a sidecar must not forget when it restarts.</summary>
/// <param name="Id">Made when the journal is. The operator learns from a new one that the old one is lost.</param>
/// <param name="Member">Whose journal this is, as <c>namespace/ring/pod</c>.</param>
/// <param name="Stored">The slots of which the app may have data.</param>
/// <param name="Moves">How far the member has gone in the moves that are in its table, from the copy's end onwards.</param>
/// <param name="App">The app's instance, as last seen.</param>
/// <param name="Started">When that instance was first seen.</param>
/// <param name="Bookmarks">How far its parked copies go.</param>
internal sealed record Journal(
    string Id,
    string Member,
    SlotSet Stored,
    ImmutableDictionary<string, MoveRecord> Moves,
    string? App = null,
    DateTimeOffset Started = default,
    ImmutableArray<Bookmark>? Bookmarks = null)
{
    /// <summary>The journal is written whole at each step of a move. Copies beyond this many are caught up in full.</summary>
    private const int MaxBookmarks = 1024;

    public Journal Recording(string moveId, MoveRecord record) => this with { Moves = Moves.SetItem(moveId, record) };

    public Journal With(Bookmark bookmark) => Without(old => old.Slots.Overlaps(bookmark.Slots)) is var rest
        && rest.Bookmarks?.Length is null or < MaxBookmarks
            ? rest with { Bookmarks = [.. rest.Bookmarks ?? [], bookmark] }
            : rest;

    /// <summary>This same journal, if it has no such bookmark.</summary>
    public Journal Without(Predicate<Bookmark> spent) =>
        Bookmarks?.RemoveAll(spent) is { } left && left.Length < Bookmarks.Value.Length
            ? this with { Bookmarks = left.IsEmpty ? null : left }
            : this;
}

/// <summary>The copy of these slots has every write that their primary's app had when it gave the cursor.</summary>
/// <param name="Epoch">The cursor is of use only while this lasts.</param>
internal sealed record Bookmark(SlotRange Slots, long Epoch, string Cursor);

/// <param name="Token">The hold under which the target's copy was completed.</param>
/// <param name="Cursor">In a move that parks: taken before that hold, and good once the source has released.</param>
internal sealed record MoveRecord(MovePhase Phase, string? Token = null, string? Cursor = null);

/// <summary>
/// Keeps the journal and the newest table. A write is atomic, and has happened when it returns. One that fails throws an
/// <see cref="IOException"/>, and has changed nothing.
/// </summary>
internal interface IJournalStore
{
    (Journal? Journal, RoutingTable? Table) Load();

    void Save(Journal journal);

    void Save(RoutingTable table);

    /// <summary>Keeps the stored table from being loaded. It needs no free space.</summary>
    void SetTableAside();

    /// <summary>The table that was last set aside. It is out of date, but still says whose slots the volume holds.</summary>
    RoutingTable? LoadSetAside();

    /// <summary>Why writes are about to fail, if they are.</summary>
    string? Shortage();
}

/// <summary>For a sidecar with no state to guard: a router, or a member under another driver than Http.</summary>
internal sealed class MemoryJournalStore : IJournalStore
{
    private (Journal?, RoutingTable?) _saved;
    private RoutingTable? _setAside;

    public (Journal? Journal, RoutingTable? Table) Load() => _saved;

    public void Save(Journal journal) => _saved.Item1 = journal;

    public void Save(RoutingTable table) => _saved.Item2 = table;

    public void SetTableAside() => (_setAside, _saved.Item2) = (_saved.Item2 ?? _setAside, null);

    public RoutingTable? LoadSetAside() => _setAside;

    public string? Shortage() => null;
}
