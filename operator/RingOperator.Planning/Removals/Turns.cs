using RingOperator.Planning.Drafting;
using RingOperator.Planning.Recovery;
using RingOperator.Planning.Sizing;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Removals;

/// <summary>
/// Decides which members make way for their pods now. Those that are asked for take turns, so that the ring is never more than
/// one member short. One that is already restarting hands over whatever it can.
/// </summary>
internal static class Turns
{
    public static void Assign(Draft draft, RingSize size)
    {
        if (!draft.Spec.Stateful || StoreAdoption.IsDue(draft.Seen))
        {
            return;
        }

        var queue = RemovalQueue.Of(draft);
        RoomSearch.Update(draft, size, queue.FindAll(member => !RestartsInPlace(draft, size, member)));
        foreach (var member in queue.Where(member => member.Live || member.Entry.Turn == Turn.Drain))
        {
            var turn = RestartsInPlace(draft, size, member) || GoesShort(draft, size, member) ? Turn.HandOver : Turn.Drain;
            member.Queued = Yields(draft, member, queue) ? new("Queued", "Other pods have been asked for more recently.")
                : member.Copies == 0 || (turn == Turn.Drain && CanKeepDraining(draft, size, member)) ? null
                : TurnObstacles.Find(draft, size, member, turn);
            if (member.Queued is null)
            {
                member.TakeTurn(turn);
            }
        }

        draft.Members.FindAll(member => IsRestarting(member) && CanHandOverAnything(draft, member))
            .ForEach(member => member.TakeTurn(Turn.HandOver));
    }

    /// <summary>Its data stays on its volume, because replicas can serve meanwhile or the user would rather wait.</summary>
    private static bool RestartsInPlace(Draft draft, RingSize size, MemberFacts member) =>
        member.Returns && (size.CopiesOf(draft.Spec) > 1 || draft.Spec.Disruptions.SingleCopy == SingleCopy.Wait);

    /// <summary>With no room to be had, its copies go with it and are made again on its successor.</summary>
    private static bool GoesShort(Draft draft, RingSize size, MemberFacts member) =>
        draft.Notes.Room?.State == RoomState.Refused && size.CopiesOf(draft.Spec) > 1 && !RoomSearch.HasRoom(draft, size, member);

    /// <summary>Members that have begun to drain go on, as long as enough others stay to take their copies.</summary>
    private static bool CanKeepDraining(Draft draft, RingSize size, MemberFacts member) =>
        member.Entry.Turn == Turn.Drain && RoomSearch.HasRoom(draft, size, member);

    /// <summary>A request that nobody repeats keeps its turn only while its data is on its way.</summary>
    private static bool Yields(Draft draft, MemberFacts member, List<MemberFacts> queue) =>
        RemovalQueue.HasGoneQuiet(member, queue) && !IsMakingWay(draft, member);

    private static bool IsMakingWay(Draft draft, MemberFacts member) =>
        member.Entry.Turn != Turn.None && !member.Pod!.RemovalGranted && !OwnsStuckVnode(draft, member);

    private static bool OwnsStuckVnode(Draft draft, MemberFacts member) =>
        MoveFacts.InFlight(draft).Exists(move => move.IsStuck && move.Owners.Contains(member));

    /// <summary>
    /// Its pod is going and will return with its volume. What it does not get to hand over is still taken from it afterwards.
    /// </summary>
    private static bool IsRestarting(MemberFacts member)
    {
        if (!member.Returns || member.Leaving)
        {
            return false;
        }

        // A sidecar that has read that it is restarting may stop at any moment.
        var canStillAct = member is { Terminating: true, Stopped: false, TrustedReport.AppError: null };
        return canStillAct
            ? member.PreviousState != MemberState.Restarting
            : member.Entry.Turn == Turn.HandOver && (member.Terminating || member.Stopped);
    }

    /// <summary>It has a vnode that another owner can serve.</summary>
    private static bool CanHandOverAnything(Draft draft, MemberFacts member) => draft.VnodesOf(member).Any(vnode =>
        draft.PrimaryOf(vnode) == member ? draft.OwnersOf(vnode).Any(owner => owner.CanLead) : draft.PrimaryOf(vnode).Healthy);
}
