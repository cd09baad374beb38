using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Durations;
using RingOperator.Routing.Reports;
using static RingOperator.Cli.Output.Phrases;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks that there is time enough to drain in, and room enough for the copies.</summary>
internal static class CapacityChecks
{
    private const int DefaultGraceSeconds = 30;

    public static IEnumerable<Problem> Run(RingSnapshot ring, RingSpec spec, PodLayout pod) =>
        [.. GracePeriod(ring, spec, pod), .. Nodes(ring, spec), .. Zones(ring, spec), .. Volumes(ring, spec)];

    /// <summary>How long a copy takes is up to the app, so a second for each wave gives only the least that is needed.</summary>
    private static IEnumerable<Problem> GracePeriod(RingSnapshot ring, RingSpec spec, PodLayout pod)
    {
        if (spec.Handoff.Driver == HandoffDriver.None)
        {
            yield break;
        }

        var keepsVnodes = spec
            is { Storage: Storage.Persistent, Scaling: Scaling.Managed, WorkloadRef.Kind: WorkloadKind.StatefulSet };
        var fullest = ring.Table?.Owners.SelectMany(owners => owners).CountBy(owner => owner).Select(each => each.Value)
            .DefaultIfEmpty().Max() ?? spec.Placement.VnodesPerMember * spec.Placement.ReplicationFactor;
        var wave = Math.Min(spec.Handoff.MaxMovesPerMember, spec.Handoff.MaxMoves);
        var waves = keepsVnodes ? 0 : (fullest + wave - 1) / wave;
        var pauses = Seconds("--drain-timeout", SidecarDefaults.DrainTimeout)
            + Seconds("--cutover-timeout", SidecarDefaults.CutoverTimeout)
            + Seconds("--linger", SidecarDefaults.Linger);
        var (grace, least) = (pod.Spec.Number("terminationGracePeriodSeconds") ?? DefaultGraceSeconds, waves + pauses);
        if (grace < 2 * least)
        {
            yield return new(
                (spec.IsGuarded, TooShort: grace < least) switch
                {
                    (false, true) => Severity.Error,
                    (true, false) => Severity.Note,
                    _ => Severity.Warning,
                },
                "GracePeriodShort",
                $"{spec.WorkloadRef} gives {(spec.IsGuarded ? "a pod that is deleted by hand" : "a deleted pod")} {grace}s, "
                + "and what it has not handed over by then goes with it. "
                + $"Even with little data it may need {least}s: {Counted(waves, "wave")} of moves, "
                + $"and {pauses}s for the sidecar's timeouts.",
                $"Set terminationGracePeriodSeconds to {Math.Max(120, 4 * least)} or more. A drained pod does not wait it out.");
        }

        int Seconds(string flag, TimeSpan otherwise) =>
            (int)Math.Ceiling((GoDuration.TryParse(pod.Flag(flag), out var time) ? time : otherwise).TotalSeconds);
    }

    private static IEnumerable<Problem> Nodes(RingSnapshot ring, RingSpec spec)
    {
        var nodes = (ring.Pods?.Values.AsEnumerable() ?? []).Select(pod => pod.View.Node).OfType<string>().ToList();
        if (nodes is [var node, _, ..] && nodes.TrueForAll(each => each == node))
        {
            yield return new(spec.Placement.ReplicationFactor > 1 ? Severity.Warning : Severity.Note, "AllOnOneNode",
                $"All {nodes.Count} pods run on the node {node}, so the whole ring fails with it.",
                "Give the pods topologySpreadConstraints on kubernetes.io/hostname, and none on a label that your nodes lack.");
        }
    }

    private static IEnumerable<Problem> Zones(RingSnapshot ring, RingSpec spec)
    {
        var (copies, label) = (spec.Placement.ReplicationFactor, spec.Placement.TopologyKey);
        var members = (ring.Table?.Members ?? [])
            .Where(member => member.State is not (MemberState.Drained or MemberState.Retired)).ToList();
        var zones = members.Select(member => member.Zone).Distinct().ToList();
        var unlabelled = members.Where(member => member.Zone is null).Select(member => member.Name).ToList();
        if (members.Count >= copies && zones.Count < copies)
        {
            yield return Problem.Warning("TooFewZones",
                $"Each vnode has {copies} copies, and the members are in {Counted(zones.Count, "zone")} "
                + $"({FirstFew(zones.Select(zone => zone ?? $"none: no label {label}"))}), "
                + "so losing a zone loses several copies at once.",
                $"Spread the pods over {copies} zones with topologySpreadConstraints on {label}. "
                + "In a cluster with one zone, set spec.placement.topologyKey to kubernetes.io/hostname.");
        }
        else if (copies > 1 && unlabelled.Count > 0 && zones.Count > 1)
        {
            yield return Problem.Warning("ZoneUnknown",
                $"Members without a zone count as one zone together: {FirstFew(unlabelled)}.",
                $"Give their nodes the label {label}.");
        }
    }

    private static IEnumerable<Problem> Volumes(RingSnapshot ring, RingSpec spec)
    {
        var workload = ring.WorkloadJson.At("spec");
        var durable = workload.Items("volumeClaimTemplates").Any() || workload.Items("template", "spec", "volumes")
            .Any(volume => volume.At("persistentVolumeClaim").Exists() || volume.At("hostPath").Exists());
        if (spec is { Storage: Storage.Persistent, Handoff.Driver: not HandoffDriver.None } && !durable)
        {
            yield return Problem.Warning("NoPersistentVolume",
                $"spec.storage is Persistent, and {spec.WorkloadRef} claims no volume. "
                + "The data goes with each pod, while the ring waits for it to return.",
                "Keep the app's data on a volume from volumeClaimTemplates, or make the ring anew with storage Ephemeral.");
        }
    }
}
