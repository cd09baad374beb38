using RingOperator.Planning.Drafting;
using RingOperator.Planning.Sizing;

namespace RingOperator.Planning.Waves;

/// <summary>Whether a change can be carried out now, and leaves the vnode no worse off.</summary>
internal static class ChangeSafety
{
    public static bool Allows(Draft draft, RingSize size, Change change)
    {
        if (!draft.PrimaryOf(change.Vnode).CanExport || !HasFitTarget(draft, change))
        {
            return false;
        }

        var staying = draft.OwnersOf(change.Vnode).Where(owner => owner != change.Leaves).ToList();
        return (change.IsUrgent || staying.TrueForAll(owner => owner.IsCurrent))
            && (!CostsCopy(draft, change) || CanDoWithout(draft, size, change.Leaves!, staying));
    }

    private static bool HasFitTarget(Draft draft, Change change)
    {
        if (change.Target is not { } target || change.Parks)
        {
            return true;
        }

        var takesOverOwnCopy = draft.PrimaryOf(change.Vnode).HandsOver && !change.AddsOwner(draft);
        return takesOverOwnCopy ? target.CanLead : target.CanImport;
    }

    /// <summary>A copy goes and none comes.</summary>
    private static bool CostsCopy(Draft draft, Change change) => change.Leaves is not null && !change.AddsOwner(draft);

    private static bool CanDoWithout(Draft draft, RingSize size, MemberFacts leaves, List<MemberFacts> staying)
    {
        var isSurplus = staying.Count >= size.CopiesOf(draft.Spec) || !draft.Spec.Stateful;
        var goesAnyway = leaves.Departure == Departure.Forced || leaves.Down;
        return (isSurplus || goesAnyway) && staying.Exists(owner => owner.Live);
    }
}
