using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Moves;

namespace RingOperator.Planning.Status;

/// <summary>Why a ring cannot reach its spec until someone acts.</summary>
internal static class Stalls
{
    public static Finding? Find(Draft draft) =>
        draft.Obstacles.FirstOrDefault() ?? StuckMove(draft) ?? StaleSidecar(draft) ?? StrandedCopies(draft)
        ?? BrokenLeaver(draft) ?? draft.AlgorithmRefusal;

    private static Finding? StuckMove(Draft draft) =>
        MoveFacts.InFlight(draft).Find(move => move.IsStuck) is { } stuck ? new("MoveFailing", stuck.FailureMessage) : null;

    private static Finding? StaleSidecar(Draft draft) =>
        draft.Members.Find(member => member is { Live: true, IsBehind: true, TrustedReport: not null }) is { } stale
            ? new("SidecarStale", $"{stale.Name}'s sidecar is still at generation {stale.TrustedReport!.Generation}, so it takes "
                + "no part in moves. Check its way to the API server and its Role; its /readyz says what is wrong.")
            : null;

    private static Finding? StrandedCopies(Draft draft) =>
        draft.Members.Find(member => IsDownWithData(member) && GivesNoProof(draft, member) && !AwaitsLeases(draft, member)) switch
        {
            null => null,
            { Stopped: true } away => new("LastCopyAway",
                $"{away.Name} is away, and no live member has a copy of {Wording.Count(away.Copies, "vnode")} on its volume. "
                + (away.Leaving ? $"Scale {draft.Spec.WorkloadRef} up to bring it back" : "Bring it back")
                + $"{OrTimeout(draft, "to give that data up")}."),
            var silent => new("AwaitingProof",
                $"{silent.Name} is down but may still be serving, so it keeps {Wording.Count(silent.Copies, "vnode")}. "
                + $"Delete the pod{OrTimeout(draft, "if two primaries at once do no harm")}."),
        };

    /// <summary>
    /// The StatefulSet was scaled past a pod whose app does not work. No rollout mends such a pod, and to let it go could delete
    /// its volume.
    /// </summary>
    private static Finding? BrokenLeaver(Draft draft) =>
        draft.Members.Find(member => IsDownWithData(member) && IsBrokenAndBeyondSize(member)) is { } broken
        && draft.Spec.KeepsVolumes
            ? new("LastCopyAway",
                $"{broken.Name} cannot hand over the {Wording.Count(broken.Copies, "vnode")} on its volume: "
                + $"{broken.Report!.AppError} Scale {draft.Spec.WorkloadRef} up until that pod works again.")
            : null;

    private static bool IsBrokenAndBeyondSize(MemberFacts member) =>
        member is { Departure: Departure.Forced, Terminating: false, Report.AppError: not null };

    /// <summary>Under the driver External a sidecar's word is not enough: its app must let go too.</summary>
    private static bool GivesNoProof(Draft draft, MemberFacts member) =>
        member.Report is null || (draft.Spec.StateIsExternal && member.Report is { DropError: not null, Fenced: false });

    private static bool IsDownWithData(MemberFacts member) => member is { Down: true, LostData: false, Copies: > 0 };

    /// <summary>Its replicas or witnesses are about to give the proof.</summary>
    private static bool AwaitsLeases(Draft draft, MemberFacts member) => draft.Spec.StateIsExternal
        ? Tenures.WillBeWitnessed(draft, member)
        : member.Entry.Leased && draft.VnodesOf(member).All(vnode => draft.OwnersOf(vnode).Any(owner => owner.Healthy));

    private static string OrTimeout(Draft draft, string when) =>
        draft.Spec.StoreKeepsMap ? "" : $", or set spec.failover.policy to Timeout {when}";
}
