using System.Collections.Immutable;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Journaling;

/// <summary>What a sidecar must not forget when it restarts.</summary>
/// <param name="Id">Made when the journal is. The operator learns from a new one that the old one is lost.</param>
/// <param name="Member">Whose journal this is, as <c>namespace/ring/pod</c>.</param>
/// <param name="Stored">The slots of which the app may have data.</param>
/// <param name="Moves">How far the member has gone in the moves that are in its table, from the copy's end onwards.</param>
/// <param name="App">The app's instance, as last seen.</param>
/// <param name="Started">When that instance was first seen.</param>
/// <param name="Bookmarks">How far its parked copies go.</param>
/// <param name="Loaded">Under the driver External, what that instance may be working on. Null before its first table.</param>
internal sealed record Journal(
    string Id,
    string Member,
    SlotSet Stored,
    ImmutableDictionary<string, MoveRecord> Moves,
    string? App = null,
    DateTimeOffset Started = default,
    ImmutableArray<Bookmark>? Bookmarks = null,
    Tenancies? Loaded = null)
{
    /// <summary>The journal is written whole at each step of a move. Copies beyond this many are caught up in full.</summary>
    private const int MaxBookmarks = 1024;

    public Journal Recording(string moveId, MoveRecord record) => this with { Moves = Moves.SetItem(moveId, record) };

    public Journal With(Bookmark bookmark)
    {
        var rest = Without(old => old.Slots.Overlaps(bookmark.Slots));
        var hasRoom = rest.Bookmarks?.Length is null or < MaxBookmarks;
        return hasRoom ? rest with { Bookmarks = [.. rest.Bookmarks ?? [], bookmark] } : rest;
    }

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
