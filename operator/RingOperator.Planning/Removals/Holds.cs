using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;

namespace RingOperator.Planning.Removals;

/// <summary>Tells those who wait for a pod what it is waiting for, and how far along that is.</summary>
internal static class Holds
{
    private static readonly Finding Granted =
        new(RemovalHold.Granted, "The ring can spare it, and the next attempt will remove it.");

    public static List<RemovalHold> Of(Draft draft, PodOrders orders) =>
    [
        .. from pod in draft.Seen.Pods
           where RemovalRequests.IsOpen(draft, pod)
           let member = draft.Members.Find(member => member.Name == pod.Name)
           let granted = orders.Granted.Contains(pod.Uid)
           where granted || (member is not null && IsHeld(draft, member))
           orderby pod.Name
           select new RemovalHold(pod.Name, pod.Removal!.By, pod.Removal.Since, granted ? Granted : Why(draft, member)),
    ];

    private static bool IsHeld(Draft draft, MemberFacts member) => member.Leaving || RemovalRequests.IsWanted(draft, member.Pod);

    private static Finding Why(Draft draft, MemberFacts member)
    {
        var vnodes = Wording.Count(member.Copies, "vnode");
        var why = member.Queued ?? member switch
        {
            { HandsOver: true } => new("HandingOver", $"It is still the primary of {member.Primaries} of its {vnodes}."),
            { Leaving: true, Copies: 0 } => new("Draining", "It has handed over its vnodes, and is letting go of the last."),
            { Leaving: true } => new("Draining", $"It has {vnodes} still to hand over."),
            { Live: true } => new("Queued", "The rollout takes the pods with higher ordinals first."),
            _ => new Finding("MemberUnready", $"It is not ready, and still owns {vnodes}."),
        };
        var moves = MoveFacts.InFlight(draft);
        var cause = moves.Find(move => move.HasFailed)?.FailureMessage
            ?? moves.Find(move => move.Source == member && move.Waiting is not null)?.WaitingMessage;
        return cause is null ? why : why with { Message = $"{why.Message} {cause}" };
    }
}
