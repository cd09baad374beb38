using RingOperator.Cli.Cluster;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Cli.Diagnosis;

/// <summary>What the operator says is wrong with a ring, and the command to go on with.</summary>
internal static class ConditionChecks
{
    public static IEnumerable<Problem> Run(RingSnapshot ring)
    {
        var status = ring.Ring.Status;
        List<(Severity Severity, string Reason, string Message)> found = [];
        Add(Condition.Stalled, _ => Severity.Error);
        Add(Condition.Reconciling, reason =>
            reason is "MoveFailing" or "HooksFailing" or "SidecarUnreachable" or "TableMissing" ? Severity.Warning : null);
        Add(Condition.Degraded, reason => reason == "DataLost" ? Severity.Error : Severity.Warning);

        // These need no operator to be seen.
        if (ring.Ring.Spec is not { } spec)
        {
            found.Add((Severity.Error, "InvalidSpec", ring.Ring.Fault!));
        }
        else if (ring.WorkloadMissing)
        {
            found.Add((Severity.Error, "WorkloadNotFound", $"There is no {spec.WorkloadRef} in its namespace."));
        }
        else if (spec.Suspend)
        {
            found.Add((Severity.Warning, "Suspended", "The ring is suspended: it does not scale, balance, repair or fail over."));
        }

        if (ring.Stored is { Fault: { } fault } && !found.Exists(each => each.Reason is "ForeignConfigMap" or "TableTooNew"))
        {
            found.Add((Severity.Warning, "TableUnreadable", fault));
        }

        return found.DistinctBy(each => each.Reason)
            .Select(each => new Problem(each.Severity, each.Reason, each.Message, FixFor(ring, each.Reason, each.Message)));

        void Add(string type, Func<string, Severity?> severityOf)
        {
            if (status[type] is { IsTrue: true } condition && severityOf(condition.Reason) is { } severity)
            {
                found.Add((severity, condition.Reason, condition.Message));
            }
        }
    }

    private static string FixFor(RingSnapshot ring, string reason, string message)
    {
        var (hints, name, table) = (ring.Hints, ring.Key.Name, TableConfigMap.NameFor(ring.Key.Name));

        // A message names the pods that it is about before any others.
        var known = (ring.Table?.Members ?? []).Select(member => member.Name)
            .Concat(ring.Pods?.Keys.AsEnumerable() ?? []).ToHashSet();
        var pods = message.Split([.. " ,.:'()"]).Where(known.Contains).Select(Hints.Quote).Distinct()
            .DefaultIfEmpty("POD").ToList();
        var describe = hints.Kubectl($"describe pod {pods[0]}");
        var isExternal = ring.Ring.Spec?.StateIsExternal == true;
        return reason switch
        {
            "MoveFailing" or "HooksFailing" =>
                $"Read {string.Join(" and ", pods.Take(2).Select(hints.Logs))}. "
                + (isExternal ? "The ring retries by itself." : "The ring retries by itself, and no data is dropped meanwhile."),
            "SidecarUnreachable" => $"Check that its sidecar runs, with {describe}, and that no NetworkPolicy keeps the operator "
                + $"from its port {SidecarApi.AdminPortName}.",
            "SidecarStale" => $"Read {hints.Logs(pods[0])}. It catches up once it reaches the API.",
            "AwaitingProof" =>
                $"If its node runs, {hints.Kubectl($"delete pod {pods[0]}")}. If the node is cut off, power it off first; "
                + "only then add --force. "
                + (isExternal
                    ? "What its app has not saved is lost with it. With two or more members, "
                    : "Data that only this pod has is lost with it. With two or more copies, ")
                + "failover.policy Lease needs no such step.",
            "LastCopyAway" or "MembersUnready" or "TooManyMembersDown" or "TableMissing" => $"See why it is away: {describe}.",
            "StoreDisagrees" or "CannotAdopt" =>
                "Do as the message says. The ring starts no move until then, and deletes no key to settle it.",
            "VolumeReplaced" => $"Bring back the volume that {pods[0]} had, or a backup of it; see {hints.Kubectl("get pvc")}. "
                + "Only if its data is gone for good, run "
                + $"{hints.Kubectl($"annotate pod {pods[0]} {ShardRingApi.GiveUpAnnotation}=VALUE")} with the message's value.",
            "ForeignVolume" =>
                $"Give {pods[0]} its own volume or an empty one; see {hints.Kubectl("get pvc")}. The ring erases nothing there.",
            "VolumeFull" => $"Free some space on the volume of {pods[0]}, or enlarge its claim with {hints.Kubectl("edit pvc")}. "
                + "The ring then goes on by itself.",
            "MoveInDoubt" =>
                $"Choose the copy to discard, and run {hints.Kubectl("annotate pod POD ringoperator.dev/give-up=MOVE")}.",
            "TooFewMembers" or "ScaleToZeroRefused" => $"Run {hints.Kubectl($"scale shardring {name} --replicas N")} for more"
                + (ring.Pods?.Values.FirstOrDefault(pod => pod.View.Pod.Drain) is { } drained
                    ? $", or {hints.Ringctl($"undrain {name} {drained.Name}")}." : "."),
            "MissingCopies" => "They are repaired first, unless the ring is stalled or suspended. "
                + (ring.Ring.Spec?.IsGuarded == true ? "Delete no pod by hand until then." : "Disturb no pod until then."),
            "DataLost" => "Restore those slots from your own backup. "
                + $"{hints.Kubectl($"get shardring {name} -o jsonpath={{.status.lastLoss}}")} lists them.",
            "Suspended" => $"Run {hints.Ringctl($"resume {name}")}.",
            "RequestRefused" => "Allow the operator that request. It keeps trying.",
            "WorkloadNotFound" => $"Create it, or correct spec.workloadRef with {hints.Kubectl($"edit shardring {name}")}.",
            "WorkloadInUse" =>
                $"Compare the two with {hints.Kubectl("get shardrings -o wide")}. Deleting a ring deletes its table.",
            "ForeignConfigMap" or "TableTooNew" or "TableLost" =>
                $"See what is there: {hints.Kubectl($"describe configmap {table}")}.",
            "TableUnreadable" => "Leave it alone: a running operator restores the table from the newest copy.",
            "InvalidSpec" or "ImmutableField" or "AlgorithmRefused" or "TableTooLarge" =>
                $"Change the spec with {hints.Kubectl($"edit shardring {name}")}.",
            _ => $"Do as the message says; {hints.Kubectl($"describe shardring {name}")} shows what led to it.",
        };
    }
}
