using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Drafting;

/// <summary>Turns a finished draft into a table, with the members that remain in the order of their names.</summary>
internal static class NextTable
{
    /// <summary>Whether the table would say anything that the one which the step started from does not.</summary>
    public static bool HasNews(Draft draft) =>
        draft.Seen.Table is not { } stored || !HasSameVnodes(draft, stored) || !HasSameMembers(draft, stored)
        || !HasSameTerms(draft, stored) || stored.Notes != draft.Notes;

    public static RoutingTable Build(Draft draft)
    {
        var remaining = Remaining(draft);
        var newIndexes = new int[draft.Members.Count];
        for (var index = 0; index < remaining.Count; index++)
        {
            newIndexes[remaining[index].Index] = index;
        }

        var renumbered = remaining.Exists(member => newIndexes[member.Index] != member.Index);
        return new(
            draft.Seen.Ring,
            draft.Generation,
            draft.Spec.KeyHash,
            draft.Spec.Slots,
            [.. remaining.Select(member => member.Entry)],
            renumbered ? [.. draft.Owners.Select(owners => OwnerRows.Renumbered(owners, newIndexes))] : [.. draft.Owners],
            draft.Epochs.ToImmutable(),
            [.. draft.Moves.Select(move => Renumbered(move, newIndexes))])
        {
            Driver = draft.Spec.Handoff.Driver,
            Storage = draft.Spec.Storage,
            LoadBound = LoadBoundOf(draft.Spec),
            Founded = draft.Seen.Table is { } stored ? stored.Founded : draft.Now,
            LeasesSince = draft.LeasesSince,
            MaxWait = MaxWaitOf(draft.Spec),
            LoadSignal = draft.Spec.Placement.LoadAware.Signal,
            Notes = draft.Notes,
        };
    }

    private static List<MemberFacts> Remaining(Draft draft) =>
        [.. draft.Members.Where(member => !member.Removed).OrderBy(member => member.Name, StringComparer.Ordinal)];

    private static bool HasSameVnodes(Draft draft, RoutingTable stored) =>
        !draft.VnodesChanged && stored.Moves.SequenceEqual(draft.Moves);

    private static bool HasSameMembers(Draft draft, RoutingTable stored) =>
        stored.Members.SequenceEqual(Remaining(draft).Select(member => member.Entry));

    private static bool HasSameTerms(Draft draft, RoutingTable stored) =>
        (stored.Driver, stored.Storage, stored.LoadBound, stored.LeasesSince)
        == (draft.Spec.Handoff.Driver, draft.Spec.Storage, LoadBoundOf(draft.Spec), draft.LeasesSince)
        && stored.LoadSignal == draft.Spec.Placement.LoadAware.Signal
        && (stored.MaxWait ?? HandoffSpec.DefaultMaxWait) == MaxWaitOf(draft.Spec);

    /// <summary>As the table stores it.</summary>
    private static TimeSpan MaxWaitOf(RingSpec spec) => TimeSpan.FromMilliseconds((long)spec.Handoff.MaxWait.TotalMilliseconds);

    private static double? LoadBoundOf(RingSpec spec) => spec.Placement.LoadBoundPercent / 100.0;

    private static Move Renumbered(Move move, int[] newIndexes) => move with
    {
        Source = newIndexes[move.Source],
        Target = newIndexes[move.Target],
        Leaves = move.Leaves is { } leaves ? newIndexes[leaves] : null,
    };
}
