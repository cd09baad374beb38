using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Sizing;
using RingOperator.Routing;

namespace RingOperator.Planning.Recovery;

/// <summary>Starts a ring from the slot map that its store already has, so that nothing moves but for balance.</summary>
internal static class StoreAdoption
{
    /// <summary>
    /// Whether the store has yet to be asked. Until it has been, any pod may hold data that the table knows nothing of.
    /// </summary>
    public static bool IsDue(Observation seen) =>
        seen.Spec.StoreKeepsMap && !seen.AnyVnodeIsOwned && !IsToBeDiscarded(seen);

    /// <summary>Gives each slot to the member that has it. False if the ring must wait; an empty store leaves all free.</summary>
    public static bool TryAdopt(Draft draft)
    {
        var told = draft.Members.FindAll(HasTold);
        var claims = ClaimsPerSlot(draft, told);

        // A pod that cannot answer does not hold up a whole map, but one that is about to may claim some of it.
        var unheard = draft.Seen.Pods.ExceptBy(told.Select(member => member.Name), pod => pod.Name).ToList();
        if (Array.TrueForAll(claims, count => count == 1) && !unheard.Exists(IsAboutToTell))
        {
            Take(draft, told);
            return true;
        }

        if (told.Count < Math.Max(draft.Seen.Workload.Replicas, draft.Seen.Pods.Length))
        {
            draft.Awaiting = WaitingFor(draft, unheard.MinBy(pod => pod.Name, StringComparer.Ordinal));
            return false;
        }

        if (claims.Any(count => count > 0))
        {
            draft.Obstacles.Add(BrokenMap(draft, claims));
            return false;
        }

        return true;
    }

    private static bool IsToBeDiscarded(Observation seen) => RingSize.Of(seen).Discards && seen.Spec.AllowScaleToZero;

    /// <summary>
    /// A map that was read before the member was in a table may be older than the ring, and than the store's last change.
    /// </summary>
    private static bool HasTold(MemberFacts member) =>
        member.TrustedReport is { Store: { Slots: not null, Conflict: null, Awaiting: null } } report
        && report.Generation >= member.Entry.Admitted;

    private static bool IsAboutToTell(Pod pod) => pod is { Ready: true, Terminating: false, ReportError: null }
        && pod.Report is null or { AppError: null, Store: null or { Conflict: null } };

    private static IEnumerable<SlotRange> SlotsOf(MemberFacts member) => member.TrustedReport!.Store!.Slots!.Value;

    private static int[] ClaimsPerSlot(Draft draft, List<MemberFacts> told)
    {
        var claims = new int[draft.Spec.Slots];
        foreach (var slot in told.SelectMany(SlotsOf).SelectMany(range => Enumerable.Range(range.First, range.Count)))
        {
            claims[slot]++;
        }

        return claims;
    }

    private static Finding WaitingFor(Draft draft, Pod? silent) => new(
        "Adopting",
        $"Waiting for {silent?.Name ?? "a pod"} to say which slots its store has. "
        + (silent?.Report?.AppError ?? silent?.ReportError
            ?? $"If it cannot start and has no data, scale {draft.Spec.WorkloadRef} down as well as the ring."));

    private static Finding BrokenMap(Draft draft, int[] claims)
    {
        var cause = claims.Any(count => count > 1)
            ? $"Several pods claim slots {SlotsWith(count => count > 1)}"
            : $"No pod of {draft.Spec.WorkloadRef} has slots {SlotsWith(count => count == 0)}";
        return new("CannotAdopt", $"{cause}. A store is adopted when each slot is on one pod, or all are empty.");

        string SlotsWith(Func<int, bool> matches) => SlotRange.Brief(
            Enumerable.Range(0, claims.Length).Where(slot => matches(claims[slot])).Select(slot => new SlotRange(slot, slot)));
    }

    private static void Take(Draft draft, List<MemberFacts> told)
    {
        // The widest vnodes that no range starts inside.
        var starts = told.SelectMany(SlotsOf).Aggregate(draft.Spec.Slots, (bits, range) => bits | range.First);
        draft.SplitInto(draft.Spec.Slots / (starts & -starts));
        foreach (var member in told)
        {
            foreach (var vnode in SlotsOf(member).SelectMany(draft.VnodesOf))
            {
                draft.SetOwners(vnode, OwnerRows.Of([member.Index]));
            }
        }

        var holders = Wording.Count(told.Count(member => member.Copies > 0), "member");
        draft.Events.Add(new("Adopted", $"The slots that {holders} already had are the first table."));
    }
}
