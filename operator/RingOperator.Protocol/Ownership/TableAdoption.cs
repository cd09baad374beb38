using RingOperator.Protocol.Journaling;
using RingOperator.Routing;

namespace RingOperator.Protocol.Ownership;

/// <summary>How a view, and the journal in it, follow a new table.</summary>
internal static class TableAdoption
{
    public static bool ShouldAdopt(this View view, RoutingTable table) =>
        view.Table is null || table.Supersedes(view.Table) || view.ResumesQuarantinedRing(table);

    public static View Adopt(this View before, RoutingTable table, TimeProvider time)
    {
        var view = before.With(table);
        var quarantine = view.Admitted ? null : before.Quarantine ?? QuarantineFor(before, table);
        return view with
        {
            Quarantine = quarantine,
            Journal = quarantine is null ? JournalUnder(view, before.StoredTable) : view.Journal,
            Holds = view.Holds.RemoveRange(view.Holds.Keys.Where(id => view.OpenMove(id) is null)),
            Failures = view.Failures.RemoveRange(view.Failures.Keys.Where(id => !view.Moves.Any(move => move.Id == id))),
            Running = view.Running?.All.Last == table.Slots - 1 ? view.Running : new(table.Slots, time),
            SourceLost = false,
        };
    }

    /// <summary>Whether this table carries on the ring that the volume is from, where the present one started afresh.</summary>
    private static bool ResumesQuarantinedRing(this View view, RoutingTable table) =>
        view.Quarantine?.Table?.Founded == table.Founded && view.Table?.Founded != table.Founded;

    /// <summary>A ring that has started afresh knows nothing of the slots that are on this volume.</summary>
    private static Quarantine? QuarantineFor(View before, RoutingTable table) =>
        before is { Table.Storage: Storage.Persistent, Journal.Stored.IsEmpty: false } && before.Table.Founded != table.Founded
            ? new(before.Table)
            : null;

    /// <summary>Returns the same journal if nothing in it changes, so that it is not written again.</summary>
    private static Journal JournalUnder(View view, RoutingTable? before)
    {
        var (journal, member) = (view.Journal, view.Self.JournalName);
        var refounded = before is not null && before.Founded != view.Table!.Founded;
        var stored = SlotsThatMayBeStored(view);
        var moves = journal.Moves.RemoveRange(journal.Moves.Keys.Except(refounded ? [] : view.Moves.Select(move => move.Id)));
        var loaded = journal.Loaded ?? (view.IsExternal ? SlotsThatMayBeLoaded(view) : null);
        var unchanged = stored.Equals(journal.Stored) && moves.Count == journal.Moves.Count && journal.Member == member
            && loaded == journal.Loaded;
        return (unchanged ? journal : journal with { Member = member, Stored = stored, Moves = moves, Loaded = loaded })
            .Without(bookmark => refounded || !IsOrWillBeParked(view, bookmark.Slots.First));
    }

    /// <summary>A predecessor whose journal is lost may have left any slot behind on the volume.</summary>
    private static SlotSet SlotsThatMayBeStored(View view)
    {
        var (table, journal) = (view.Table!, view.Journal);
        var followsLostJournal =
            table.Storage == Storage.Persistent && view.Entry?.Incarnation is { } admitted && admitted.Journal != journal.Id;
        return journal.Stored.Union(followsLostJournal ? new([new(0, table.Slots - 1)]) : view.Assigned).Within(table.Slots);
    }

    /// <summary>
    /// A predecessor whose journal is lost may have left the app working on any slot. The release that follows also keeps an app
    /// from being admitted that could not give slots back, which is how a bad release would trap them.
    /// </summary>
    private static Tenancies SlotsThatMayBeLoaded(View view) => new([new(new(0, view.Table!.Slots - 1), Epoch: 0)]);

    private static bool IsOrWillBeParked(View view, int slot) => view.Parked.Contains(slot) || view.MoveAt(slot)?.Parks == true;
}
