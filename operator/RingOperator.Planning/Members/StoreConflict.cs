using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Members;

/// <summary>Stalls a ring whose store's own slot map contradicts the table. Either could be right, so a person decides.</summary>
internal static class StoreConflict
{
    public static void Note(Draft draft)
    {
        if (draft.Spec.StoreKeepsMap && (SwappedStore(draft) ?? ReportedConflict(draft)) is { } cause)
        {
            draft.StoreDisagrees = true;
            draft.Obstacles.Insert(0, new("StoreDisagrees", cause));
        }
    }

    private static string? SwappedStore(Draft draft) =>
        draft.Members.Find(member => member.VolumeSwapped && !draft.HoldsNothing(member)) is { } swapped
            ? Describe(draft, swapped)
            : null;

    /// <summary>A sidecar that is behind compares its store with the wrong table.</summary>
    private static string? ReportedConflict(Draft draft) =>
        draft.Members.Find(member => member is { TrustedReport.Store.Conflict: not null, IsBehind: false }) is { } reporter
            ? $"{reporter.Name}: {reporter.TrustedReport!.Store!.Conflict}"
            : null;

    private static string Describe(Draft draft, MemberFacts member)
    {
        var slots = draft.VnodesOf(member).Select(draft.SlotsOf)
            .Concat(draft.Moves.Where(move => move.Target == member.Index).Select(move => move.Slots));
        return $"{member.Name} has come back without the store that has slots {SlotRange.Brief(slots)}. Bring its volume back, "
            + $"or give their keys up with {Wording.GiveUp(member.GiveUpToken)}.";
    }
}
