using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>
/// Decides which members make way for their pods now. Those that are asked for take turns, so that the ring is never more than
/// one member short. One that is already restarting hands over whatever it can.
/// </summary>
internal static class Turns
{
    public static void Assign(Draft draft, RingSize size)
    {
        if (!draft.Stateful || Adoption.IsDue(draft.Seen))
        {
            return;
        }

        var queue = Requests.Queue(draft);
        RoomSearch.Update(draft, size, queue.FindAll(member => !RestartsInPlace(draft, size, member)));
        foreach (var member in queue.Where(member => member.Live || member.Entry.Turn == Turn.Drain))
        {
            var turn = RestartsInPlace(draft, size, member) || GoesShort(draft, size, member) ? Turn.HandOver : Turn.Drain;
            member.Queued = Yields(draft, member, queue) ? new("Queued", "Other pods have been asked for more recently.")
                : member.Copies == 0 || (turn == Turn.Drain && CanDrainOn(draft, size, member)) ? null
                : Obstacle(draft, size, member, turn);
            if (member.Queued is null)
            {
                member.Take(turn);
            }
        }

        draft.Members.FindAll(member => IsRestarting(draft, member)).ForEach(member => member.Take(Turn.HandOver));
    }

    /// <summary>Its data stays on its volume, because replicas can serve meanwhile or the user would rather wait.</summary>
    private static bool RestartsInPlace(Draft draft, RingSize size, MemberFacts member) =>
        member.Returns && (size.CopiesOf(draft.Spec) > 1 || draft.Spec.Disruptions.SingleCopy == SingleCopy.Wait);

    /// <summary>With no room to be had, its copies go with it and are made again on its successor.</summary>
    private static bool GoesShort(Draft draft, RingSize size, MemberFacts member) =>
        draft.Notes.Room?.State == RoomState.Refused && size.CopiesOf(draft.Spec) > 1 && !RoomSearch.HasRoom(draft, size, member);

    /// <summary>Members that have begun to drain go on, as long as enough others stay to take their copies.</summary>
    private static bool CanDrainOn(Draft draft, RingSize size, MemberFacts member) =>
        member.Entry.Turn == Turn.Drain && RoomSearch.HasRoom(draft, size, member);

    /// <summary>A request that nobody repeats keeps its turn only while its data is on its way.</summary>
    private static bool Yields(Draft draft, MemberFacts member, List<MemberFacts> queue) =>
        Requests.HasGoneQuiet(member, queue)
        && (member.Entry.Turn == Turn.None || member.Pod!.RemovalGranted
            || draft.Moves.Exists(move => draft.OwnersOf(move).Contains(member.Index) && MoveOutcomes.IsStuck(draft, move)));

    private static Finding? Obstacle(Draft draft, RingSize size, MemberFacts member, Turn turn)
    {
        var others = draft.Members.FindAll(other => other != member);
        var going = others.FindAll(other => other.Turn != Turn.None || other is { Terminating: true, Live: true, Copies: > 0 });
        if (draft.Notes.Room?.State == RoomState.Spare && size.Spare == 0 && size.Managed)
        {
            return new("AddingPod", $"The ring is adding a pod to {draft.Spec.WorkloadRef} to take its copies.");
        }

        // A member that the ring has repaired around is not waited for, and nor is one that is overdue.
        var present = draft.Members.Count(other => other is { Turn: Turn.None, Departure: Departure.None or Departure.Annotated }
            && (other.Live || other is { Before: MemberState.Down, Copies: 0 }
                || IsOverdue(draft, Roster.UnreadySince(draft, other))));
        if (present < size.Kept && going.Count > 0)
        {
            return new("Queued", $"It is the turn of {Wording.Names(going)}.");
        }

        if (present < size.Kept && !IsOverdue(draft, draft.Notes.ShortSince))
        {
            var spare = size.Spare > 0 ? ", one of which it has added to take the copies" : "";
            return new("WaitingForPods", $"The ring has {present} of its {size.Kept} members ready{spare}.");
        }

        return turn == Turn.HandOver ? ObstacleToHandOver(draft, size, member, others)
            : RoomSearch.HasRoom(draft, size, member) ? null
            : new("NoRoom", $"No other member can take its copies. {HowToMakeRoom(draft, size)}");
    }

    private static bool IsOverdue(Draft draft, DateTimeOffset? awaitedSince) =>
        awaitedSince is { } since && draft.Reached(since + draft.Spec.Handoff.JoinTimeout);

    /// <summary>Its vnodes will be one copy short, so they must be whole now and stay so until it is back.</summary>
    private static Finding? ObstacleToHandOver(Draft draft, RingSize size, MemberFacts member, List<MemberFacts> others)
    {
        var busy = others.FindAll(other => other.HandsOver || other.Parked.Count > 0
            || other is { Live: true, Copies: > 0 } and ({ Terminating: true } or { Pod.RemovalGranted: true }));
        var thin = draft.VnodesOf(member)
            .Count(vnode => draft.OwnersOf(vnode).Count(Stays) < size.CopiesOf(draft.Spec));
        return busy.Count > 0 ? new("Queued", $"{Wording.Names(busy)} must be back and caught up first.")
            : thin > 0
                ? new("AwaitingCopies", $"{thin} of its {Wording.Count(member.Copies, "vnode")} must get back a copy first.")
            : null;
    }

    private static bool Stays(MemberFacts owner) =>
        owner is { Sound: true, Departure: not (Departure.ScaleDown or Departure.Forced) };

    /// <summary>
    /// Its pod is going and will return with its volume. It hands over while it has a vnode that another owner can serve, and
    /// what it did not get to is still taken from it afterwards.
    /// </summary>
    private static bool IsRestarting(Draft draft, MemberFacts member)
    {
        // A sidecar that has read that it is restarting may stop at any moment.
        var due = member is { Terminating: true, Stopped: false, Witness.AppError: null }
            ? member.Before != MemberState.Restarting
            : member.Entry.Turn == Turn.HandOver && (member.Terminating || member.Stopped);
        return member is { Returns: true, Leaving: false } && due
            && draft.VnodesOf(member).Any(vnode => draft.Members[draft.Owners[vnode][0]] is var primary
                && (primary == member ? draft.OwnersOf(vnode).Any(owner => owner.CanLead) : primary.Sound));
    }

    private static string HowToMakeRoom(Draft draft, RingSize size) =>
        draft.Spec.Suspend ? "The ring adds no pod while spec.suspend is set."
        : draft.Notes.Room?.State == RoomState.Awaited
            ? "The rollout must bring a new pod first, which the strategy Recreate never does."
        : size.Managed ? "Bring the missing members back."
        : $"Scale {draft.Spec.WorkloadRef} up, or set spec.scaling to Managed so that the ring can.";
}
