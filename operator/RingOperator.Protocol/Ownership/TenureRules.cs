using RingOperator.Protocol.Journaling;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Ownership;

/// <summary>Under the driver External, which slots the app should have loaded. Each rule goes by one view.</summary>
internal static class TenureRules
{
    /// <summary>The slots that the app may be working on.</summary>
    public static Tenancies Loaded(this View view) => view.Journal.Loaded ?? Tenancies.None;

    /// <summary>Loaded slots that the member has no right to, or that another may have had since.</summary>
    public static SlotSet ToRelease(this View view) =>
        view.Loaded().IsEmpty ? SlotSet.Empty : view.Loaded().Except(view.Closed ? Tenancies.None : view.Due()).Slots;

    /// <summary>Slots that are the member's, and that the app has not confirmed. An old epoch is released first.</summary>
    public static Tenancies ToAcquire(this View view)
    {
        if (!view.IsExternal || view.Closed || !view.HasWitnessLease())
        {
            return Tenancies.None;
        }

        var held = SlotSet.Of(view.Holds.Values.Select(hold => hold.Slots));
        return view.Due().Except(view.Acquired).Except(held.Union(view.ToRelease()));
    }

    /// <summary>Whether one part of <see cref="ToAcquire"/> still may be, without working all of that out again.</summary>
    public static bool MayAcquire(this View view, Tenancy tenancy) =>
        view is { IsExternal: true, Closed: false } && view.HasWitnessLease() && tenancy.Slots.Last < view.Table!.Slots
        && view.DueIn(tenancy.Slots).Count(due => due.Epoch == tenancy.Epoch) == view.VnodesIn(tenancy.Slots).Count()
        && !view.Holds.Values.Any(hold => hold.Slots.Overlaps(tenancy.Slots))
        && !view.Loaded().Runs.Any(run => run.Epoch != tenancy.Epoch && run.Slots.Overlaps(tenancy.Slots));

    /// <summary>Whether the app has confirmed the slot, with the epoch that it is served with now.</summary>
    public static bool HasAcquired(this View view, int slot) =>
        view.Acquired.EpochOf(slot) == view.Ownership(slot).Epoch && view.MayKeep(slot) && view.HasWitnessLease();

    /// <summary>Whether no other member can have been given this one's slots on its witnesses' word.</summary>
    public static bool HasWitnessLease(this View view) =>
        view.Entry?.Witnesses is null || view.Leases!.Holds(LeaseBook.Witnesses);

    /// <summary>Whether these slots must go only because the pod is stopping, so that the app may take its time.</summary>
    public static bool MayLinger(this View view, SlotRange slots) =>
        view.Closed && !view.Loaded().Except(view.Due()).Overlaps(slots);

    /// <summary>The app is known to work on nothing. One whose port is closed has ended.</summary>
    public static bool HasLetGo(this View view) => view.Loaded().IsEmpty || view.AppGone;

    /// <summary>Some slot of the member's is not served for lack of an acquire, or of the lease that must come first.</summary>
    public static bool IsAcquiring(this View view) => view.HasLostLease() || !view.Due().Except(view.Acquired).IsEmpty;

    public static bool HasLostLease(this View view) => view is { LeaseLost: true, Entry.Witnesses: not null };

    /// <summary>What the member is the primary of, unless it may be that no longer.</summary>
    private static Tenancies Due(this View view) =>
        view.IsExternal ? Tenancies.Of(view.Assigned.Ranges.SelectMany(range => view.DueIn(range))) : Tenancies.None;

    private static IEnumerable<Tenancy> DueIn(this View view, SlotRange range) =>
        from slots in view.VnodesIn(range).Select(view.Table!.SlotsOf)
        let ownership = view.Ownership(slots.First)
        where ownership.Owners is [var primary, ..] && primary == view.Index && view.MayKeep(slots.First)
        select new Tenancy(slots, ownership.Epoch);

    private static IEnumerable<int> VnodesIn(this View view, SlotRange range) =>
        Enumerable.Range(view.Table!.VnodeOf(range.First), view.Table.VnodeOf(range.Last) - view.Table.VnodeOf(range.First) + 1);

    private static bool MayKeep(this View view, int slot) =>
        view is { Admitted: true, Entry.State: not MemberState.Down } && !view.HasLostLease() && !view.IsGivingBack(slot);

    /// <summary>A move that is cancelled before its target's app has the slots ends with them back at its source.</summary>
    private static bool IsGivingBack(this View view, int slot) =>
        view.MoveAt(slot) is { Cancelled: true } move && move.Target == view.Index && view.PhaseOf(move.Id) != MovePhase.Done;
}
