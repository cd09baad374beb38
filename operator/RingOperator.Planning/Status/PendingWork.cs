using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Sizing;

namespace RingOperator.Planning.Status;

/// <summary>What a ring is doing or waiting for on its way to its spec.</summary>
/// <param name="status">With its counts and holds.</param>
internal sealed class PendingWork(Draft draft, RingStatus status, RingSize size, WorkloadReplicas replicas)
{
    private readonly List<MemberFacts> _members = draft.Members.FindAll(member => !member.Removed);

    private int ReadyMembers => _members.Count(member => member.Live && member.KeepsItsPod);

    private bool RingIsSettled => status.VnodesToMove == 0 && ReadyMembers == size.Asked;

    private bool WorkloadIsSettled => HasAskedReplicas && status.Replicas <= size.Asked && draft.Notes.Room is null;

    private bool HasAskedReplicas => draft.Seen.Workload.Replicas == size.Asked && replicas.Next == size.Asked;

    /// <summary>Null once the ring has settled.</summary>
    public Finding? Find() =>
        FailingMove()
        ?? UnusableSidecar()
        ?? FailingFirstRelease()
        ?? draft.Awaiting
        ?? RemovingPod()
        ?? StoreJoining()
        ?? Moving()
        ?? WaitingForPods()
        ?? Dropping()
        ?? Acquiring()
        ?? StoreSettling()
        ?? WaitingForWorkload();

    private static Finding? TroubleOf(Pod pod) => pod switch
    {
        { Report.AppError: { } error } => new("HooksFailing", $"{pod.Name}'s app fails its hooks: {error}"),
        { ReportError: { } error } => new("SidecarUnreachable", $"{pod.Name}'s sidecar does not answer the operator: {error}"),
        _ => null,
    };

    private Finding? FailingMove() =>
        MoveFacts.InFlight(draft).Find(move => move.HasFailed) is { } failing ? new("MoveFailing", failing.FailureMessage) : null;

    private Finding? UnusableSidecar() => RingIsSettled || !draft.Spec.Stateful ? null : draft.Seen.Pods
        .Where(pod => pod is { Ready: true, Terminating: false })
        .OrderBy(pod => pod.Name, StringComparer.Ordinal)
        .Select(TroubleOf)
        .FirstOrDefault(finding => finding is not null);

    private Finding? FailingFirstRelease() =>
        draft.Seen.ActivePods.FirstOrDefault(pod => pod.Report is { Incarnation: null, DropError: not null }) is { } failing
            ? new("HooksFailing", $"{failing.Name} cannot join: {failing.Report!.DropError}")
            : null;

    private Finding? RemovingPod() => status.Holds.MinBy(hold => hold.Why.Reason == "Queued") is { } hold
        ? new("RemovingPod", $"{hold.Pod} is to be removed. {hold.Why.Message}")
        : null;

    private Finding? StoreJoining() => status.MovesInFlight == 0
        && _members.Find(member => member is { Live: true, Leaving: false, TrustedReport.Store.Outside: true }) is { } outside
            ? new("StoreSettling", $"{outside.Name} has not joined its peers. {outside.TrustedReport!.Store!.Awaiting}")
            : null;

    private Finding? Moving() => status.MovesInFlight > 0 || (status.VnodesToMove > 0 && ReadyMembers >= size.Kept)
        ? new("Moving", $"{Wording.Count(status.VnodesToMove, "vnode")} of {status.Vnodes} still to move.{WhyMovesWait()}")
        : null;

    private string WhyMovesWait() =>
        MoveFacts.InFlight(draft).Find(move => move.Waiting is not null) is { } waiting ? $" {waiting.WaitingMessage}" : "";

    private Finding? WaitingForPods() =>
        ReadyMembers < size.Asked ? new("WaitingForPods", $"{ReadyMembers} of {size.Asked} members are ready.") : null;

    private Finding? Dropping()
    {
        var (drop, dropping) = draft.Spec.StateIsExternal ? ("release", "releasing") : ("delete", "deleting");
        return _members.Find(member => member is { Live: true, TrustedReport.Dropping: true }) switch
        {
            null => null,
            { TrustedReport.DropError: { } error } member =>
                new("HooksFailing", $"{member.Name} cannot {drop} slots that it no longer owns: {error}"),
            var member => new("Dropping", $"{member.Name} is {dropping} slots that it no longer owns."),
        };
    }

    /// <summary>Ready means that every slot is worked on, which only reports on this very table can show.</summary>
    private Finding? Acquiring() =>
        draft.Spec.StateIsExternal && _members.Find(member => member.Copies > 0 && !HasAcquired(member)) is { } late
            ? late.TrustedReport?.AcquireError is { } error
                ? new("HooksFailing", $"{late.Name} cannot acquire its slots: {error}")
                : new("Acquiring", $"{late.Name} has yet to confirm its slots.")
            : null;

    private bool HasAcquired(MemberFacts member) =>
        member.TrustedReport is { Acquiring: false } report && report.Generation == status.TableGeneration;

    private Finding? StoreSettling() =>
        draft.Spec.StoreKeepsMap && _members.Find(member => member.Live && !HasSettledStore(member)) is { } late
            ? new("StoreSettling", $"{late.Name}: {late.TrustedReport?.Store?.Awaiting ?? "It has yet to act on the table."}")
            : null;

    private bool HasSettledStore(MemberFacts member) =>
        member.TrustedReport is { Store.Awaiting: null } report && report.Generation == status.TableGeneration;

    private Finding? WaitingForWorkload() => RingIsSettled && WorkloadIsSettled ? null
        : draft.Seen.IsRollingOut ? new("RollingOut", $"Waiting for the rollout of {draft.Spec.WorkloadRef} to finish.")
        : new("ScalingDown", $"Waiting for {draft.Spec.WorkloadRef} to shrink to {size.Asked}.");
}
