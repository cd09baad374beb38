using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Sizing;
using RingOperator.Routing;

namespace RingOperator.Planning.Removals;

/// <summary>Adds a spare pod while members have nowhere else to drain to, and gives it back afterwards.</summary>
internal static class RoomSearch
{
    /// <summary>Whether the other members can take all of this one's copies now.</summary>
    public static bool HasRoom(Draft draft, RingSize size, MemberFacts member) =>
        draft.Members.Count(other => other != member && other.CanLead) >= size.CopiesOf(draft.Spec);

    /// <summary>Notes what the ring does for room. A spare counts towards its size from the next step on.</summary>
    /// <param name="draining">The members in the queue that would best drain, first the next to do so.</param>
    public static void Update(Draft draft, RingSize size, List<MemberFacts> draining) =>
        draft.Notes = draft.Notes with { Room = NextRoom(draft, size, draining) };

    private static Room? NextRoom(Draft draft, RingSize size, List<MemberFacts> draining)
    {
        var room = draft.Notes.Room is { State: not RoomState.Returning } present ? present : null;
        if (draining is [var next, ..])
        {
            if (room is null or { State: RoomState.Awaited } && IsTight(draft, size, draining))
            {
                room = new(WayToGetRoom(draft, size, next), draft.Notes.Room?.Size ?? size.WithoutSpare, room?.LackingSince);
            }

            if (room is not null)
            {
                return AfterWaiting(draft, size, room);
            }
        }

        if (room is not null && IsStillNeeded(draft, size))
        {
            return room with { LackingSince = null };
        }

        return draft.Notes.Room is { State: RoomState.Spare or RoomState.Returning } last && HasExtraPod(draft, size)
            ? new(RoomState.Returning, last.Size)
            : null;
    }

    /// <summary>Even at its full size, the ring has too few members that stay, or none.</summary>
    private static bool IsTight(Draft draft, RingSize size, List<MemberFacts> draining)
    {
        var members = size.WithoutSpare - draft.Members.Count(member => member is { Departure: Departure.Annotated, Copies: 0 });
        var shunned = draft.Members.Count(member => member.Entry.Shunned && member != draining[0]);
        var tooFewTakers = members - 1 - shunned < size.CopiesOf(draft.Spec);
        var allAreEvicted = draining.Count(member => member.Pod!.Removal!.By == Remover.Eviction) >= members;
        return tooFewTakers || allAreEvicted;
    }

    private static RoomState WayToGetRoom(Draft draft, RingSize size, MemberFacts next)
    {
        var rolloutBringsPod = draft.Spec.IsDeployment && next.Pod!.Removal!.By == Remover.Controller;
        return rolloutBringsPod || draft.Spec.Suspend ? RoomState.Awaited : size.Managed ? RoomState.Spare : RoomState.Refused;
    }

    /// <summary>A ring that can do without the extra pod stops waiting for it after <c>handoff.joinTimeout</c>.</summary>
    private static Room AfterWaiting(Draft draft, RingSize size, Room room)
    {
        if (room.State == RoomState.Refused || draft.Spec.Suspend || HasExtraPodStarted(draft, size))
        {
            return room with { LackingSince = null };
        }

        var since = room.LackingSince ?? draft.Now;
        var canDoWithout = size.WithoutSpare > 1;
        return canDoWithout && draft.Timers.Set(since + draft.Spec.Handoff.JoinTimeout).Expired
            ? new(RoomState.Refused, room.Size)
            : room with { LackingSince = since };
    }

    /// <summary>A pod that starts and does not turn ready is a bad release, for which no copy is given up.</summary>
    private static bool HasExtraPodStarted(Draft draft, RingSize size) =>
        draft.Seen.ActivePods.Count(pod => pod.Address is not null) > size.WithoutSpare;

    /// <summary>A StatefulSet asks for one pod after another, and each needs the room until its successor is back.</summary>
    private static bool IsStillNeeded(Draft draft, RingSize size)
    {
        var replaced = draft.Members
            .Where(member => draft.Seen.Workload.PositionOf(member.Name) < size.WithoutSpare)
            .Count(member => member is { Live: true, Terminating: false, Pod.Outdated: false });
        return draft.Spec is { IsStatefulSet: true, IsGuarded: true } && replaced < size.WithoutSpare;
    }

    private static bool HasExtraPod(Draft draft, RingSize size) =>
        size.Spare > 0 || draft.Seen.Workload.Replicas > size.Kept || draft.Seen.ActivePods.Count() > size.Kept;
}
