using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Members;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Recovery;
using RingOperator.Planning.Sizing;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Removals;

/// <summary>Says which pods the ring can spare as the draft stands, and what else is to be done with pods.</summary>
internal sealed class Grants(Draft draft, RingSize size)
{
    private readonly Dictionary<string, MemberFacts> _members =
        draft.Members.Where(member => !member.Removed).ToDictionary(member => member.Name);

    public PodOrders Decide(Outage outage) => new(
        Granted: Uids(IsGranted),
        Forgotten: Uids(pod => RemovalRequests.HasLapsed(draft, pod)),
        Replaced: Uids(HoldsUpItsStatefulSet),
        Unreachable: Uids(pod => !outage.Widespread && IsUnreachable(pod)));

    private HashSet<string> Uids(Func<Pod, bool> which) => [.. draft.Seen.ActivePods.Where(which).Select(pod => pod.Uid)];

    private bool IsGranted(Pod pod)
    {
        if (!draft.Spec.IsGuarded || MayHoldUnadoptedData(pod))
        {
            return false;
        }

        if (!_members.TryGetValue(pod.Name, out var member))
        {
            return RemovalRequests.IsOpen(draft, pod);
        }

        // A pod that is being scaled away has its grant before anyone asks.
        var wanted = member.Departure is Departure.ScaleDown or Departure.Forced || RemovalRequests.IsWanted(draft, pod);
        return wanted && CanSpare(member);
    }

    /// <summary>It is outdated and broken, and its controller will not come to it while it waits for another pod.</summary>
    private bool HoldsUpItsStatefulSet(Pod pod)
    {
        var member = _members.GetValueOrDefault(pod.Name);
        var neverReady = pod is { Withdrawn: true, Ready: false } && (member is null || CanSpare(member));
        var onlyFailsMoves = member is { Entry.Shunned: true, Copies: 0 } && !MayHoldMovedKeys(member);
        var hasMadeWay = pod is { Removal.OutOfOrder: true, RemovalGranted: true } && IsGranted(pod);
        return draft.Spec is { IsGuarded: true, IsStatefulSet: true } && (neverReady || onlyFailsMoves || hasMadeWay);
    }

    private bool IsUnreachable(Pod pod) => pod.Ready && draft.Spec.UsesLeases && HasStoppedRenewingLeases(pod);

    private bool HasStoppedRenewingLeases(Pod pod) =>
        _members.TryGetValue(pod.Name, out var member) && MemberTimes.LastHeardFrom(draft, member) is not null;

    /// <summary>Until a store has been adopted, the table does not say what a pod would take with it.</summary>
    private bool MayHoldUnadoptedData(Pod pod) => draft.Spec.Storage == Storage.Ephemeral && StoreAdoption.IsDue(draft.Seen)
        && pod.Report?.Store is { Slots.Length: > 0 } or { Conflict: not null };

    /// <summary>A store that moves key by key has some on the target from the start.</summary>
    private bool MayHoldMovedKeys(MemberFacts member) => draft.Spec.StoreKeepsMap && draft.IsMoving(member);

    private bool CanSpare(MemberFacts member) => member switch
    {
        { Leaving: true } when WorkloadReplicas.CanGo(draft, member) || MayDropLater(member) => true,
        { Leaving: true } when size.Kept == 0 => draft.Spec.StateIsExternal || MayScaleToZeroWithData(),
        { Live: true } => (member.HandsOver && HasHandedOver(member)) || StoreAdoption.IsDue(draft.Seen),
        _ => draft.HoldsNothing(member) || HasNothingMoreToLose(member),
    };

    /// <summary>A pod that is only replaced need not have emptied its volume, which a bad release may be unable to do.</summary>
    private bool MayDropLater(MemberFacts member) =>
        draft.HoldsNothing(member) && !draft.Spec.StoreKeepsMap && RemovalRequests.IsWanted(draft, member.Pod);

    private bool MayScaleToZeroWithData() =>
        draft.Spec.Scaling == Scaling.Follow && (draft.Spec.KeepsVolumes || draft.Spec.AllowScaleToZero);

    /// <summary>With one copy, which the user has chosen to wait for, it is enough that nothing is moving.</summary>
    private bool HasHandedOver(MemberFacts member) =>
        !draft.IsMoving(member) && (size.CopiesOf(draft.Spec) == 1 || OthersCanServeAlone(member));

    private bool OthersCanServeAlone(MemberFacts member)
    {
        var needed = size.CopiesOf(draft.Spec) - 1;
        return member.Primaries == 0 && draft.VnodesOf(member).All(vnode => draft.OwnersOf(vnode).Count(Stays) >= needed);

        bool Stays(MemberFacts owner) => owner != member && owner.Healthy && !owner.Terminating;
    }

    /// <summary>A member that has long been failing must not keep out the release that mends it.</summary>
    private bool HasNothingMoreToLose(MemberFacts member)
    {
        var appHasCrashed = member is { TrustedReport.AppError: not null, Pod.ContainerDown: true };
        return (member.Returns || appHasCrashed)
            && draft.Timers.Set(MemberTimes.UnreadySince(draft, member) + draft.Spec.Failover.After).Expired;
    }
}
