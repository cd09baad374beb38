using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>Adds a spare pod while members have nowhere else to drain to, and gives it back afterwards.</summary>
internal static class RoomSearch
{
    /// <summary>Whether the other members can take all of this one's copies now.</summary>
    public static bool HasRoom(Draft draft, RingSize size, MemberFacts member) =>
        draft.Members.Count(other => other != member && other.CanLead) >= size.CopiesOf(draft.Spec);

    /// <summary>Notes what the ring does for room. A spare counts towards its size from the next step on.</summary>
    /// <param name="draining">The members in the queue that would best drain, first the next to do so.</param>
    public static void Update(Draft draft, RingSize size, List<MemberFacts> draining)
    {
        var room = draft.Notes.Room is { State: not RoomState.Returning } present ? present : null;
        var tight = draining.Count > 0 && IsTight(draft, size, draining);
        if (draining is [var next, ..] && (tight || room is not null))
        {
            room = Search(draft, size, next, room, tight);
        }
        else if (room is not null && IsStillNeeded(draft, size))
        {
            room = room with { LackingSince = null };
        }
        else
        {
            room = draft.Notes.Room is { State: RoomState.Spare or RoomState.Returning } last && HasExtraPod(draft, size)
                ? new(RoomState.Returning, last.Size)
                : null;
        }

        draft.Notes = draft.Notes with { Room = room };
    }

    /// <summary>Even at its full size, the ring has too few members that stay, or none.</summary>
    private static bool IsTight(Draft draft, RingSize size, List<MemberFacts> draining)
    {
        var members = size.Lasting - draft.Members.Count(member => member is { Departure: Departure.Annotated, Copies: 0 });
        var shunned = draft.Members.Count(member => member.Entry.Shunned && member != draining[0]);
        return members - 1 - shunned < size.CopiesOf(draft.Spec)
            || draining.Count(member => member.Pod!.Removal!.By == Remover.Eviction) >= members;
    }

    private static Room Search(Draft draft, RingSize size, MemberFacts next, Room? room, bool tight)
    {
        var bringsItsOwn = draft.Spec.WorkloadRef.Kind == WorkloadKind.Deployment && next.Pod!.Removal!.By == Remover.Controller;
        var wanted = bringsItsOwn || draft.Spec.Suspend ? RoomState.Awaited : size.Managed ? RoomState.Spare : RoomState.Refused;
        if (room is null || (room.State == RoomState.Awaited && tight))
        {
            room = new(wanted, draft.Notes.Room?.Size ?? size.Lasting, room?.LackingSince);
        }

        // A pod that starts and does not turn ready is a bad release, for which no copy is given up.
        var started = draft.Seen.Pods.Count(pod => pod is { Address: not null, Terminating: false, Finished: false });
        var lacking = started <= size.Lasting && !draft.Spec.Suspend;
        room = room with { LackingSince = lacking && room.State != RoomState.Refused ? room.LackingSince ?? draft.Now : null };
        var canDoWithout = size.Lasting > 1;
        return canDoWithout && room.LackingSince is { } since && draft.Reached(since + draft.Spec.Handoff.JoinTimeout)
            ? new(RoomState.Refused, room.Size)
            : room;
    }

    /// <summary>A StatefulSet asks for one pod after another, and each needs the room until its successor is back.</summary>
    private static bool IsStillNeeded(Draft draft, RingSize size)
    {
        if (draft.Spec.WorkloadRef.Kind != WorkloadKind.StatefulSet || !draft.Spec.IsGuarded)
        {
            return false;
        }

        var lasting = draft.Members.FindAll(member => RingSize.PositionOf(member.Name, draft.Seen.Workload) < size.Lasting);
        return lasting.Count(member => member is { Live: true, Terminating: false, Pod.Outdated: false }) < size.Lasting;
    }

    private static bool HasExtraPod(Draft draft, RingSize size) => size.Spare > 0 || draft.Seen.Workload.Replicas > size.Kept
        || draft.Seen.Pods.Count(pod => pod is { Terminating: false, Finished: false }) > size.Kept;
}
