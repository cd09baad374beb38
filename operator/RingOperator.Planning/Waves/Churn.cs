using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Waves;

/// <summary>What is under way among the pods as a wave begins, and would undo moves that are made only for balance.</summary>
/// <param name="Rescuing">A pod is going whether it has drained or not, and still has copies.</param>
/// <param name="Replacing">Some pod is coming or going. A rollout in which none does is paused.</param>
/// <param name="Restarting">A member is handing over, or has parked copies.</param>
/// <param name="GoalMayChange">The goal is a stand-in's, or rests on a scale-down that does not stand yet.</param>
internal sealed record Churn(bool Rescuing, bool Replacing, bool Restarting, bool GoalMayChange)
{
    public static Churn Of(Draft draft) => new(
        Rescuing: draft.Members.Exists(member => member is { Departure: Departure.Forced, Live: true, Copies: > 0 }),
        Replacing: PodsComeOrGo(draft),
        Restarting: draft.Members.Exists(member => member.IsMidRestart),
        GoalMayChange: draft.AlgorithmRefusal is not null || AwaitsScaleDown(draft));

    public bool WouldUndo(Draft draft, Change change) =>
        GoalMayChange || Rescuing || RestartWouldUndo(draft, change) || RolloutWouldUndo(change);

    private static bool PodsComeOrGo(Draft draft)
    {
        var active = draft.Members.Where(member => member.PreviousState == MemberState.Active)
            .Select(member => member.Entry.Uid)
            .ToHashSet();
        return draft.Seen.Pods.Any(pod => !pod.Finished && (pod.Terminating || IsJoining(pod)));

        bool IsJoining(Pod pod) => !pod.Outdated && !active.Contains(pod.Uid);
    }

    /// <summary>Maglev also moves vnodes between members that stay, and those too must wait until a scale-down stands.</summary>
    private static bool AwaitsScaleDown(Draft draft) => draft.Spec.Placement.Algorithm != PlacementAlgorithm.Hybrid
        && !draft.Members.TrueForAll(member => ScaleDownDelay.IsOverFor(draft, member));

    private bool RestartWouldUndo(Draft draft, Change change) =>
        Restarting && (!change.AddsOwner(draft) || draft.PrimaryOf(change.Vnode).HandsOver);

    private bool RolloutWouldUndo(Change change) => Replacing && change.Target?.Pod!.Outdated == true;
}
