using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>
/// What to do with the workload's replicas: raise them at once, and lower them only past pods that hold nothing.
/// </summary>
/// <param name="Next">The count once this step is carried out.</param>
internal sealed record WorkloadReplicas(int Next, int? Claim = null, int? Lower = null)
{
    public static WorkloadReplicas Decide(Draft draft, RingSize size)
    {
        var workload = draft.Seen.Workload;
        var present = workload.Replicas;

        // A deposed leader may think that a newly active member is empty; see Decision.
        var activates = draft.Spec.Scaling == Scaling.Managed && draft.Members.Exists(member =>
            member.Entry.State == MemberState.Active && member.Before != MemberState.Active);
        if (!size.Managed)
        {
            return new(present, Claim: activates ? present : null);
        }

        var needed = draft.Spec.WorkloadRef.Kind == WorkloadKind.StatefulSet
            ? StatefulSetNeeds(draft, size)
            : DeploymentNeeds(draft, size);
        if (needed < present && !activates && !draft.Conflicted)
        {
            Announce(draft, needed);
            return new(needed, Lower: needed);
        }

        if (needed > present)
        {
            Announce(draft, needed);
        }

        var next = Math.Max(needed, present);
        return new(next, Claim: activates || needed > present ? next : null);
    }

    private static int StatefulSetNeeds(Draft draft, RingSize size) => draft.Members
        .Where(member => !CanGo(draft, member))
        .Select(member => RingSize.PositionOf(member.Name, draft.Seen.Workload) + 1)
        .Append(size.Kept)
        .Max();

    /// <summary>
    /// A Deployment removes unready pods first, so it shrinks once the unready ones are exactly those that can go.
    /// </summary>
    private static int DeploymentNeeds(Draft draft, RingSize size)
    {
        var members = draft.Members.Where(member => !member.Removed).ToDictionary(member => member.Name);
        var pods = draft.Seen.Pods.Where(pod => pod is { Terminating: false, Finished: false }).ToList();
        var (goesFirst, endangered) = (0, false);
        foreach (var pod in pods)
        {
            var member = members.GetValueOrDefault(pod.Name);
            var canGo = member is null || CanGo(draft, member);

            // Without a sidecar a retired pod stays ready, and only its deletion cost marks it.
            goesFirst += canGo && (!pod.Ready || (!draft.Stateful && member?.Before == MemberState.Retired)) ? 1 : 0;
            endangered |= !canGo && !pod.Ready;
        }

        var safe = size.Kept == 0
            ? members.Values.All(member => CanGo(draft, member))
            : goesFirst >= pods.Count - size.Kept && !endangered && !RingSize.IsRollingOut(draft.Seen);
        return safe ? size.Kept : Math.Max(size.Kept, draft.Seen.Workload.Replicas);
    }

    /// <summary>A volume outlives its pod, and so does a store's own map, so there the app must also have let go.</summary>
    public static bool CanGo(Draft draft, MemberFacts member) =>
        draft.HoldsNothing(member)
        && (draft.Spec is { Storage: Storage.Ephemeral, StoreKeepsMap: false } or { WorkloadRef.Kind: WorkloadKind.Deployment }
            || member.Witness is null || !member.Live
            || RingSize.PositionOf(member.Name, draft.Seen.Workload) >= draft.Seen.Workload.Replicas
            || (member is { Acknowledged: true, Witness: { Dropping: false, Store: null or { Awaiting: null } } }
                && member.Before == member.Entry.State));

    private static void Announce(Draft draft, int replicas)
    {
        var (workload, name) = (draft.Seen.Workload, draft.Spec.WorkloadRef);
        draft.Events.Add(workload.ManagedReplicas is { } managed && managed != workload.Replicas && replicas == managed
            ? new("ReplicasReverted", $"{name} was scaled to {workload.Replicas} directly, and is back at {replicas}. "
                + $"Scale the ShardRing {draft.Seen.Ring} instead, or set spec.scaling to Follow.", Warning: true)
            : new(
                replicas > workload.Replicas ? "ScaledUp" : "ScaledDown",
                $"Scaled {name} from {workload.Replicas} to {replicas}."));
    }
}
