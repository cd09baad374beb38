using RingOperator.Protocol.Journaling;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Ownership;

/// <summary>Under the driver External, which slots the app should have loaded. Each rule goes by one view.</summary>
internal static class TenureRules
{
    /// <summary>The slots that the app may be working on.</summary>
    public static Tenancies Loaded(this View view) => view.Journal.Loaded ?? Tenancies.None;

    /// <summary>Works <see cref="View.Due"/> out again if anything has changed that it depends on.</summary>
    public static View WithDue(this View view, View before)
    {
        static (object?, object, bool, bool) Inputs(View of) => (of.Table, of.Journal.Moves, of.Admitted, of.LeaseLost);
        return (view.IsExternal || !view.Due.IsEmpty) && Inputs(view) != Inputs(before) ? view with { Due = DueIn(view) } : view;
    }

    /// <summary>Loaded slots that the member has no right to, that another may have had since, or that it is giving up.</summary>
    public static SlotSet ToRelease(this View view) =>
        view.Loaded().IsEmpty ? SlotSet.Empty : view.Loaded().Except(view.IsVacating() ? Tenancies.None : view.Due).Slots;

    /// <summary>Slots that are the member's, and that the app has not confirmed. An old epoch is released first.</summary>
    public static Tenancies ToAcquire(this View view)
    {
        if (view.IsVacating() || !view.HasWitnessLease() || view.Due.Except(view.Acquired) is not { IsEmpty: false } lacking)
        {
            return Tenancies.None;
        }

        return lacking.Except(SlotSet.Of(view.Holds.Values.Select(hold => hold.Slots)).Union(view.ToRelease()));
    }

    /// <summary>Whether one part of <see cref="ToAcquire"/> still may be, without working all of that out again.</summary>
    public static bool MayAcquire(this View view, Tenancy tenancy) =>
        !view.IsVacating() && view.HasWitnessLease() && view.Due.Covers(tenancy)
        && !view.Holds.Values.Any(hold => hold.Slots.Overlaps(tenancy.Slots))
        && (view.Loaded().Covers(tenancy)
            || !view.Loaded().Runs.Any(run => run.Epoch != tenancy.Epoch && run.Slots.Overlaps(tenancy.Slots)));

    /// <summary>Whether the app has confirmed the slot, with the epoch that it is served with now.</summary>
    public static bool HasAcquired(this View view, int slot) =>
        view.Acquired.EpochOf(slot) is { } epoch && epoch == view.Due.EpochOf(slot) && view.HasWitnessLease();

    /// <summary>Whether no other member can have been given this one's slots on its witnesses' word.</summary>
    public static bool HasWitnessLease(this View view) =>
        view.Entry?.Witnesses is null || view.Leases!.Holds(LeaseBook.Witnesses);

    public static bool HasLostLease(this View view) => view is { LeaseLost: true, Entry.Witnesses: not null };

    /// <summary>Whether some of these slots are loaded against the table or without a lease, and so must go at once.</summary>
    public static bool Trespasses(this View view, SlotRange slots) => view.Loaded().Except(view.Due).Overlaps(slots);

    /// <summary>The app is known to work on nothing. One whose port is closed has ended.</summary>
    public static bool HasLetGo(this View view) => view.Loaded().IsEmpty || view.AppGone;

    /// <summary>Some slot of the member's is not served for lack of an acquire, or of the lease that must come first.</summary>
    public static bool IsAcquiring(this View view) => view.HasLostLease() || !view.Due.Except(view.Acquired).IsEmpty;

    private static bool IsVacating(this View view) => view.Vacating || view.Closed;

    private static Tenancies DueIn(View view)
    {
        if (view is not { IsExternal: true, Admitted: true, Entry.State: not MemberState.Down } || view.HasLostLease())
        {
            return Tenancies.None;
        }

        var table = view.Table!;
        return Tenancies.Of(
            from range in view.Assigned.Ranges
            from vnode in Enumerable.Range(table.VnodeOf(range.First), table.VnodeOf(range.Last) - table.VnodeOf(range.First) + 1)
            let slots = table.SlotsOf(vnode)
            let ownership = view.Ownership(slots.First)
            where ownership.Owners is [var primary, ..] && primary == view.Index && !view.IsGivingBack(slots.First)
            select new Tenancy(slots, ownership.Epoch));
    }

    /// <summary>A move that is cancelled before its target's app has the slots ends with them back at its source.</summary>
    private static bool IsGivingBack(this View view, int slot) =>
        view.MoveAt(slot) is { Cancelled: true } move && move.Target == view.Index && view.PhaseOf(move.Id) != MovePhase.Done;
}
