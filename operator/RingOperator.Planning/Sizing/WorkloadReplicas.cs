using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Sizing;

/// <summary>
/// What to do with the workload's replicas: raise them at once, and lower them only past pods that hold nothing.
/// </summary>
/// <param name="Next">The count once this step is carried out.</param>
internal sealed record WorkloadReplicas(int Next, int? Claim = null, int? Lower = null)
{
    public static WorkloadReplicas Decide(Draft draft, RingSize size)
    {
        var present = draft.Seen.Workload.Replicas;
        var needed = !size.Managed ? present
            : size.Discards && draft.Spec.StateIsExternal ? 0
            : draft.Spec.IsStatefulSet ? StatefulSetNeeds(draft, size)
            : DeploymentNeeds(draft, size);
        return needed > present ? new(needed, Claim: needed)
            : ActivatesMember(draft) ? new(present, Claim: present)
            : needed < present && !draft.StoreDisagrees ? new(needed, Lower: needed)
            : new(present);
    }

    /// <summary>Whether the workload may shrink past the member.</summary>
    public static bool CanGo(Draft draft, MemberFacts member) =>
        draft.HoldsNothing(member) && (!LeavesDataBehind(draft.Spec) || !CanBeWaitedFor(draft, member) || HasLetGo(member));

    public void Announce(Draft draft)
    {
        var (workload, name) = (draft.Seen.Workload, draft.Spec.WorkloadRef);
        if (Next == workload.Replicas)
        {
            return;
        }

        draft.Events.Add(Next == workload.ManagedReplicas
            ? new("ReplicasReverted", $"{name} was scaled to {workload.Replicas} directly, and is back at {Next}. "
                + $"Scale the ShardRing {draft.Seen.Ring} instead, or set spec.scaling to Follow.", Warning: true)
            : new(Next > workload.Replicas ? "ScaledUp" : "ScaledDown", $"Scaled {name} from {workload.Replicas} to {Next}."));
    }

    /// <summary>A deposed leader may think that a newly active member is empty; see <see cref="Decision"/>.</summary>
    private static bool ActivatesMember(Draft draft) => draft.Spec.Scaling == Scaling.Managed
        && draft.Members.Exists(member => member is { Entry.State: MemberState.Active, PreviousState: not MemberState.Active });

    private static int StatefulSetNeeds(Draft draft, RingSize size) => draft.Members
        .Where(member => !CanGo(draft, member))
        .Select(member => draft.Seen.Workload.PositionOf(member.Name) + 1)
        .Append(size.Kept)
        .Max();

    private static int DeploymentNeeds(Draft draft, RingSize size)
    {
        var members = draft.Members.Where(member => !member.Removed).ToDictionary(member => member.Name);
        var safe = size.Kept == 0
            ? members.Values.All(member => CanGo(draft, member))
            : !draft.Seen.IsRollingOut && WouldRemoveTheRightPods(draft, size, members);
        return safe ? size.Kept : Math.Max(size.Kept, draft.Seen.Workload.Replicas);
    }

    /// <summary>
    /// A Deployment removes unready pods first, so it shrinks once the unready ones are exactly those that can go.
    /// </summary>
    private static bool WouldRemoveTheRightPods(Draft draft, RingSize size, Dictionary<string, MemberFacts> members)
    {
        var pods = draft.Seen.ActivePods.ToList();
        var endangered = pods.Exists(pod => !pod.Ready && IsNeeded(pod));
        return !endangered && pods.Count(pod => GoesFirst(pod) && !IsNeeded(pod)) >= pods.Count - size.Kept;

        bool IsNeeded(Pod pod) => members.TryGetValue(pod.Name, out var member) && !CanGo(draft, member);

        // Without a sidecar a retired pod stays ready, and only its deletion cost marks it.
        bool GoesFirst(Pod pod) =>
            !pod.Ready || (!draft.Spec.Stateful && members.GetValueOrDefault(pod.Name)?.PreviousState == MemberState.Retired);
    }

    /// <summary>A volume outlives its pod, and so does a store's own map, so there the app must also have let go.</summary>
    private static bool LeavesDataBehind(RingSpec spec) => spec.KeepsVolumes || (spec.IsStatefulSet && spec.StoreKeepsMap);

    private static bool CanBeWaitedFor(Draft draft, MemberFacts member) => member is { Live: true, TrustedReport: not null }
        && draft.Seen.Workload.PositionOf(member.Name) < draft.Seen.Workload.Replicas;

    /// <summary>Its sidecar has read a table that has it in its present state, and has nothing left to do about that.</summary>
    private static bool HasLetGo(MemberFacts member) => member.Acknowledged && member.PreviousState == member.Entry.State
        && member.TrustedReport is { Dropping: false, Store: null or { Awaiting: null } };
}
