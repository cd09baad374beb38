using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Members;
using RingOperator.Planning.Sizing;
using RingOperator.Routing;

namespace RingOperator.Planning.Removals;

/// <summary>What keeps a member in the queue from taking its turn, in the words that its hold gives.</summary>
internal static class TurnObstacles
{
    public static Finding? Find(Draft draft, RingSize size, MemberFacts member, Turn turn) =>
        SpareToBeAdded(draft, size)
        ?? MembersMissing(draft, size, member)
        ?? (turn == Turn.HandOver ? ToHandOver(draft, size, member) : NoRoom(draft, size, member));

    private static Finding? SpareToBeAdded(Draft draft, RingSize size) =>
        draft.Notes.Room?.State == RoomState.Spare && size is { Managed: true, Spare: 0 }
            ? new("AddingPod", $"The ring is adding a pod to {draft.Spec.WorkloadRef} to take its copies.")
            : null;

    private static Finding? MembersMissing(Draft draft, RingSize size, MemberFacts member)
    {
        var present = draft.Members.Count(other => CountsAsPresent(draft, other));
        if (present >= size.Kept)
        {
            return null;
        }

        var going = draft.Members.FindAll(other => other != member && (other.Turn != Turn.None || other.NeedsRescue));
        var spare = size.Spare > 0 ? ", one of which it has added to take the copies" : "";
        return going.Count > 0 ? new("Queued", $"It is the turn of {MemberFacts.Names(going)}.")
            : IsOverdue(draft, draft.Notes.ShortSince) ? null
            : new("WaitingForPods", $"The ring has {present} of its {size.Kept} members ready{spare}.");
    }

    private static bool CountsAsPresent(Draft draft, MemberFacts member) =>
        member is { Turn: Turn.None, KeepsItsPod: true } && (member.Live || IsNoLongerAwaited(draft, member));

    /// <summary>A member that the ring has repaired around is not waited for, and nor is one that is overdue.</summary>
    private static bool IsNoLongerAwaited(Draft draft, MemberFacts member) =>
        member is { PreviousState: MemberState.Down, Copies: 0 } || IsOverdue(draft, MemberTimes.UnreadySince(draft, member));

    private static bool IsOverdue(Draft draft, DateTimeOffset? awaitedSince) =>
        awaitedSince is { } since && draft.Timers.Set(since + draft.Spec.Handoff.JoinTimeout).Expired;

    /// <summary>Its vnodes will be one copy short, so they must be whole now and stay so until it is back.</summary>
    private static Finding? ToHandOver(Draft draft, RingSize size, MemberFacts member) =>
        OthersAway(draft, member) ?? CopiesMissing(draft, size, member);

    private static Finding? OthersAway(Draft draft, MemberFacts member)
    {
        var away = draft.Members.FindAll(other => other != member && (other.IsMidRestart || IsAboutToGoWithCopies(other)));
        return away.Count > 0 ? new("Queued", $"{MemberFacts.Names(away)} must be back and caught up first.") : null;
    }

    private static bool IsAboutToGoWithCopies(MemberFacts member) =>
        member.NeedsRescue || member is { Live: true, Copies: > 0, Pod.RemovalGranted: true };

    private static Finding? CopiesMissing(Draft draft, RingSize size, MemberFacts member)
    {
        // A leaver may be unable to drain before this member has been replaced. Until it has drained, its pod is held.
        var leaversWaitForIt = member is { Returns: true, Pod.Removal.OutOfOrder: true };
        bool Counts(MemberFacts owner) => Stays(owner) || (leaversWaitForIt && owner is { Healthy: true, Terminating: false });

        var thin = draft.VnodesOf(member).Count(vnode => draft.OwnersOf(vnode).Count(Counts) < size.CopiesOf(draft.Spec));
        return thin > 0
            ? new("AwaitingCopies", $"{thin} of its {Wording.Count(member.Copies, "vnode")} must get back a copy first.")
            : null;
    }

    private static bool Stays(MemberFacts owner) =>
        owner is { Healthy: true, Departure: not (Departure.ScaleDown or Departure.Forced) };

    private static Finding? NoRoom(Draft draft, RingSize size, MemberFacts member) => RoomSearch.HasRoom(draft, size, member)
        ? null
        : new("NoRoom", $"No other member can take its copies. {HowToMakeRoom(draft, size)}");

    private static string HowToMakeRoom(Draft draft, RingSize size) =>
        draft.Spec.Suspend ? "The ring adds no pod while spec.suspend is set."
        : draft.Notes.Room?.State == RoomState.Awaited
            ? "The rollout must bring a new pod first, which the strategy Recreate never does."
        : size.Managed ? "Bring the missing members back."
        : $"Scale {draft.Spec.WorkloadRef} up, or set spec.scaling to Managed so that the ring can.";
}
