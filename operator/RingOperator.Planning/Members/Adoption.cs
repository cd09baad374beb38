using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>Starts a ring from the slot map that its store already has, so that nothing moves but for balance.</summary>
internal static class Adoption
{
    /// <summary>
    /// Whether the store has yet to be asked. Until it has been, any pod may hold data that the table knows nothing of.
    /// </summary>
    public static bool IsDue(Observation seen) =>
        seen.Spec.StoreKeepsMap && seen.Table?.Owners.All(owners => owners.IsEmpty) != false
        && !(RingSize.Of(seen).Discards && seen.Spec.AllowScaleToZero);

    /// <summary>Gives each slot to the member that has it. False if the ring must wait; an empty store leaves all free.</summary>
    public static bool Run(Draft draft)
    {
        // A map that was read before the member was in a table may be older than the ring, and than the store's last change.
        var told = draft.Members.FindAll(member =>
            member.Witness is { Store: { Slots: not null, Conflict: null, Awaiting: null } } report
            && report.Generation >= member.Entry.Admitted);
        var holders = new int[draft.Spec.Slots];
        foreach (var slot in told.SelectMany(SlotsOf).SelectMany(range => Enumerable.Range(range.First, range.Count)))
        {
            holders[slot]++;
        }

        // A pod that cannot answer does not hold up a whole map, but one that is about to may claim some of it.
        var unheard = draft.Seen.Pods.ExceptBy(told.Select(member => member.Name), pod => pod.Name).ToList();
        if (Array.TrueForAll(holders, count => count == 1) && !unheard.Exists(IsAboutToTell))
        {
            Take(draft, told);
            return true;
        }

        if (told.Count < Math.Max(draft.Seen.Workload.Replicas, draft.Seen.Pods.Length))
        {
            var silent = unheard.MinBy(pod => pod.Name, StringComparer.Ordinal);
            draft.Awaiting = new("Adopting", $"Waiting for {silent?.Name ?? "a pod"} to say which slots its store has. "
                + (silent?.Report?.AppError ?? silent?.ReportError
                    ?? $"If it cannot start and has no data, scale {draft.Spec.WorkloadRef} down as well as the ring."));
            return false;
        }

        if (holders.Any(count => count > 0))
        {
            var (cause, slots) = holders.Any(count => count > 1)
                ? ("Several pods claim", Where(holders, count => count > 1))
                : ($"No pod of {draft.Spec.WorkloadRef} has", Where(holders, count => count == 0));
            draft.Obstacles.Add(new("CannotAdopt",
                $"{cause} slots {SlotRange.Brief(slots)}. A store is adopted when each slot is on one pod, or all are empty."));
            return false;
        }

        return true;
    }

    private static bool IsAboutToTell(Pod pod) => pod is { Ready: true, Terminating: false, ReportError: null }
        && pod.Report is null or { AppError: null, Store: null or { Conflict: null } };

    private static IEnumerable<SlotRange> SlotsOf(MemberFacts member) => member.Witness!.Store!.Slots!.Value;

    private static IEnumerable<SlotRange> Where(int[] holders, Func<int, bool> matches) =>
        Enumerable.Range(0, holders.Length).Where(slot => matches(holders[slot])).Select(slot => new SlotRange(slot, slot));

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
