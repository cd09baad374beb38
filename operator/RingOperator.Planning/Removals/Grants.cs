using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>Says which pods the ring can spare as the draft stands, and what the others are waiting for.</summary>
internal static class Grants
{
    public static PodOrders Decide(Draft draft, RingSize size, Outage outage)
    {
        var members = draft.Members.Where(member => !member.Removed).ToDictionary(member => member.Name);
        return new(Uids(IsGranted), Uids(pod => Requests.HasLapsed(draft, pod)), Uids(IsReplaced), Uids(IsUnreachable));

        HashSet<string> Uids(Func<Pod, bool> which) =>
            [.. draft.Seen.Pods.Where(pod => pod is { Terminating: false, Finished: false } && which(pod)).Select(pod => pod.Uid)];

        bool IsSpare(Pod pod) => members.GetValueOrDefault(pod.Name) is not { } member || CanSpare(draft, size, member);

        // A pod that is being scaled away has its grant before anyone asks.
        bool IsGranted(Pod pod) => draft.Spec.IsGuarded && !MayHoldUnadoptedData(draft, pod) && members.GetValueOrDefault(pod.Name) switch
        {
            null => pod.Removal is not null && !Requests.HasLapsed(draft, pod),
            var member => (member.Departure is Departure.ScaleDown or Departure.Forced || Requests.IsWanted(draft, pod)) && IsSpare(pod),
        };

        bool IsReplaced(Pod pod) => draft.Spec is { IsGuarded: true, WorkloadRef.Kind: WorkloadKind.StatefulSet }
            && ((pod is { Withdrawn: true, Ready: false } && IsSpare(pod))
                || (members.GetValueOrDefault(pod.Name) is { } member && OnlyFails(draft, member)));

        bool IsUnreachable(Pod pod) => pod.Ready && draft.Spec.UsesLeases && !outage.Widespread
            && members.GetValueOrDefault(pod.Name) is { } member && Roster.LastHeardFrom(draft, member) is not null;
    }

    public static List<RemovalHold> Holds(Draft draft, PodOrders orders)
    {
        var members = draft.Members.ToDictionary(member => member.Name);
        return
        [
            .. from pod in draft.Seen.Pods
               where pod is { Removal: not null, Terminating: false, Finished: false } && !Requests.HasLapsed(draft, pod)
               let member = members.GetValueOrDefault(pod.Name)
               let granted = orders.Granted.Contains(pod.Uid)
               where granted || (member is not null && (member.Leaving || Requests.IsWanted(draft, pod)))
               orderby pod.Name
               select new RemovalHold(
                   pod.Name,
                   pod.Removal!.By,
                   pod.Removal.Since,
                   granted ? new(RemovalHold.Granted, "The ring can spare it, and the next attempt will remove it.") : Wait(draft, member)),
        ];
    }

    /// <summary>It is outdated, owns nothing, and fails the moves that the rollout is waiting for.</summary>
    private static bool OnlyFails(Draft draft, MemberFacts member) =>
        member is { Entry.Shunned: true, Copies: 0 } && !(draft.Spec.StoreKeepsMap && draft.IsMoving(member));

    /// <summary>Until a store has been adopted, the table does not say what a pod would take with it.</summary>
    private static bool MayHoldUnadoptedData(Draft draft, Pod pod) =>
        draft.Spec.Storage == Storage.Ephemeral && Adoption.IsDue(draft.Seen)
        && pod.Report?.Store is { Slots.Length: > 0 } or { Conflict: not null };

    private static bool CanSpare(Draft draft, RingSize size, MemberFacts member) =>
        member.Leaving && (WorkloadReplicas.CanGo(draft, member) || MayDropLater(draft, member)) ? true
        : member.Leaving && size.Kept == 0 ? draft.Spec is { Scaling: Scaling.Follow } and ({ KeepsVolumes: true } or { AllowScaleToZero: true })
        : member.Live ? (member.HandsOver && HasHandedOver(draft, size, member)) || Adoption.IsDue(draft.Seen)
        : draft.HoldsNothing(member) || HasNothingMoreToLose(draft, member);

    /// <summary>A pod that is only replaced need not have emptied its volume, which a bad release may be unable to do.</summary>
    private static bool MayDropLater(Draft draft, MemberFacts member) =>
        draft.HoldsNothing(member) && !draft.Spec.StoreKeepsMap && Requests.IsWanted(draft, member.Pod);

    /// <summary>With one copy, which the user has chosen to wait for, it is enough that nothing is moving.</summary>
    private static bool HasHandedOver(Draft draft, RingSize size, MemberFacts member) =>
        !draft.IsMoving(member) && draft.VnodesOf(member).All(vnode =>
            draft.OwnersOf(vnode).Count(owner => owner != member && owner.Sound && !owner.Terminating) >= size.CopiesOf(draft.Spec) - 1
            && (size.CopiesOf(draft.Spec) == 1 || draft.Owners[vnode][0] != member.Index));

    /// <summary>A member that has long been failing must not keep out the release that mends it.</summary>
    private static bool HasNothingMoreToLose(Draft draft, MemberFacts member) =>
        (member.Returns || member is { Witness.AppError: not null, Pod.ContainerDown: true })
        && draft.Reached(Roster.UnreadySince(draft, member) + draft.Spec.Failover.After);

    private static Finding Wait(Draft draft, MemberFacts member)
    {
        var failing = draft.Moves.Select(move => draft.Members[move.Target].ProgressOf(move) is { Error: { } error } ? (move, error) : default)
            .FirstOrDefault(next => next.move is not null);
        var trouble = failing.move is null ? "" : $" {Wording.Describe(draft, failing.move)} is failing: {failing.error}";
        var why = member.Queued
            ?? (member.HandsOver ? new("HandingOver", $"It is still the primary of {member.Primaries} of its {Wording.Count(member.Copies, "vnode")}.")
            : member.Leaving && member.Copies == 0 ? new("Draining", "It has handed over its vnodes, and is letting go of the last.")
            : member.Leaving ? new("Draining", $"It has {Wording.Count(member.Copies, "vnode")} still to hand over.")
            : member.Live ? new("Queued", "The rollout takes the pods with higher ordinals first.")
            : new Finding("MemberUnready", $"It is not ready, and still owns {Wording.Count(member.Copies, "vnode")}."));
        return why with { Message = why.Message + trouble };
    }
}
