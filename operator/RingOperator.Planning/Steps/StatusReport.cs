using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>Puts the state of a ring into words. Of several findings for one condition, the most pressing is given.</summary>
internal static class StatusReport
{
    /// <summary>The status of a ring on which no step is taken.</summary>
    public static RingStatus Refusing(Observation seen, Finding cause) => Counts(seen, seen.Table!) with { Stalled = cause };

    public static RingStatus Of(
        Draft draft, RoutingTable table, RingSize size, Outage outage, WorkloadReplicas replicas, int vnodesToMove,
        List<RemovalHold> holds)
    {
        var status = Counts(draft.Seen, table) with { VnodesToMove = vnodesToMove, Holds = holds };

        // An autoscaler that counted the spare pod would take it for the size to keep.
        var spare = draft.Notes.Room?.State is RoomState.Spare or RoomState.Returning
            ? Math.Clamp(status.Replicas - size.Lasting, 0, 1)
            : 0;
        status = status with { Replicas = status.Replicas - spare, SpareReplicas = spare };
        status = size.Kept == 0 ? status with { MissingCopies = 0 } : status;
        var stalled = draft.Obstacles.FirstOrDefault() ?? Stalled(draft) ?? draft.Refusal;
        var pending = Pending(draft, status, size, replicas);
        var suspended = draft.Spec.Suspend && pending is not null;
        return status with
        {
            Stalled = stalled,
            Reconciling = stalled is null && !suspended ? pending : null,
            Suspended = suspended ? new("Suspended", $"spec.suspend is set. {pending!.Message}") : null,
            Degraded = Degraded(draft, table, status, outage),
        };
    }

    private static RingStatus Counts(Observation seen, RoutingTable table) => new()
    {
        Replicas = seen.Pods.Count(pod => pod is { Terminating: false, Finished: false }),
        ActiveMembers = table.Members.Count(member => member.State == MemberState.Active),
        Vnodes = table.Owners.Length,
        TableGeneration = table.Generation,
        MovesInFlight = table.Moves.Length,
        MissingCopies = table.Owners.Sum(owners => Math.Max(seen.Spec.Placement.ReplicationFactor - owners.Length, 0)),
        LastLoss = table.Notes.LastLoss,
    };

    private static Finding? Stalled(Draft draft)
    {
        if (FailingMove(draft, MoveOutcomes.StuckAfter) is { } stuck)
        {
            return stuck;
        }

        if (draft.Members.Find(member => member is { Live: true, Entry.Unread: not null, Witness: not null }) is { } deaf)
        {
            return new("SidecarStale", $"{deaf.Name}'s sidecar is still at generation {deaf.Witness!.Generation}, so it takes "
                + "no part in moves. Check its way to the API server and its Role; its /readyz says what is wrong.");
        }

        return draft.Members.Find(member => member is { Down: true, Empty: false, Copies: > 0, Report: null }
            && !AwaitsLeases(draft, member)) switch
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
    }

    /// <summary>Its replicas are about to give the proof.</summary>
    private static bool AwaitsLeases(Draft draft, MemberFacts member) =>
        member.Entry.Leased && draft.VnodesOf(member).All(vnode => draft.OwnersOf(vnode).Any(owner => owner.Sound));

    private static string OrTimeout(Draft draft, string when) =>
        draft.Spec.StoreKeepsMap ? "" : $", or set spec.failover.policy to Timeout {when}";

    private static Finding? Pending(Draft draft, RingStatus status, RingSize size, WorkloadReplicas replicas)
    {
        var members = draft.Members.FindAll(member => !member.Removed);
        var ready = members.Count(member => member.Live && member.Departure is Departure.None or Departure.Annotated);
        var unsettled = status.VnodesToMove > 0 || ready != size.Asked;
        if ((FailingMove(draft, 1) ?? (unsettled ? UnusableSidecar(draft) : null) ?? draft.Awaiting) is { } trouble)
        {
            return trouble;
        }

        if (status.Holds.MinBy(hold => hold.Why.Reason == "Queued") is { } hold)
        {
            return new("RemovingPod", $"{hold.Pod} is to be removed. {hold.Why.Message}");
        }

        if (status.MovesInFlight == 0
            && members.Find(member => member is { Live: true, Leaving: false, Witness.Store.Outside: true }) is { } outside)
        {
            return new("StoreSettling", $"{outside.Name} has not joined its peers. {outside.Witness!.Store!.Awaiting}");
        }

        if (status.MovesInFlight > 0 || (status.VnodesToMove > 0 && ready >= size.Kept))
        {
            return new("Moving", $"{Wording.Count(status.VnodesToMove, "vnode")} of {status.Vnodes} still to move.");
        }

        if (ready < size.Asked)
        {
            return new("WaitingForPods", $"{ready} of {size.Asked} members are ready.");
        }

        if (members.Find(member => member is { Live: true, Witness.Dropping: true }) is { } dropping)
        {
            return dropping.Witness!.DropError is { } error
                ? new("HooksFailing", $"{dropping.Name} cannot delete slots that it no longer owns: {error}")
                : new("Dropping", $"{dropping.Name} is deleting slots that it no longer owns.");
        }

        if (draft.Spec.StoreKeepsMap && members.Select(UnsettledStore).OfType<Finding>().FirstOrDefault() is { } store)
        {
            return store;
        }

        var leftOver = status.Replicas > size.Asked || draft.Notes.Room is not null
            || replicas.Next != size.Asked || draft.Seen.Workload.Replicas != size.Asked;
        return !leftOver && !unsettled ? null
            : RingSize.IsRollingOut(draft.Seen)
                ? new("RollingOut", $"Waiting for the rollout of {draft.Spec.WorkloadRef} to finish.")
            : new("ScalingDown", $"Waiting for {draft.Spec.WorkloadRef} to shrink to {size.Asked}.");

        Finding? UnsettledStore(MemberFacts member) =>
            !member.Live || (member.Witness?.Generation == status.TableGeneration && member.Witness.Store is { Awaiting: null })
                ? null
                : new("StoreSettling", $"{member.Name}: {member.Witness?.Store?.Awaiting ?? "It has yet to act on the table."}");
    }

    private static Finding? FailingMove(Draft draft, int failures) =>
        MoveOutcomes.Failing(draft, failures) is { } trouble ? new("MoveFailing", trouble) : null;

    private static Finding? UnusableSidecar(Draft draft) => !draft.Stateful ? null : draft.Seen.Pods
        .Where(pod => pod is { Ready: true, Terminating: false })
        .OrderBy(pod => pod.Name, StringComparer.Ordinal)
        .Select(pod => pod switch
        {
            { Report.AppError: { } error } => new Finding("HooksFailing", $"{pod.Name}'s app fails its hooks: {error}"),
            { ReportError: { } error } =>
                new("SidecarUnreachable", $"{pod.Name}'s sidecar does not answer the operator: {error}"),
            _ => null,
        })
        .FirstOrDefault(finding => finding is not null);

    private static Finding? Degraded(Draft draft, RoutingTable table, RingStatus status, Outage outage)
    {
        if (table.Notes.LastLoss is { } loss && !draft.Reached(loss.At + Draft.LossWindow))
        {
            return new("DataLost", Wording.Lost(loss.Slots));
        }

        var failing = draft.Members.FindAll(
            member => member.Entry.State is MemberState.Unready or MemberState.Restarting or MemberState.Down);
        if (failing.Count > 0)
        {
            return new(outage.Widespread ? "TooManyMembersDown" : "MembersUnready", $"Not ready: {Wording.Names(failing)}.");
        }

        var copies = draft.Spec.Placement.ReplicationFactor;
        return status.MissingCopies == 0 || table.Owners.All(owners => owners.IsEmpty) ? null
            : status.ActiveMembers < copies ? new("TooFewMembers", $"{copies} copies need {copies} members and the ring has "
                + $"{status.ActiveMembers}. Raise spec.replicas or lower replicationFactor.")
            : new(
                "MissingCopies",
                $"{Wording.Count(table.Owners.Count(owners => owners.Length < copies), "vnode")} short of {copies} copies.");
    }
}
