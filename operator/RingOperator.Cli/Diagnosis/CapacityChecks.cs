using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using static RingOperator.Cli.Output.Phrases;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks that there is room enough for the copies.</summary>
internal static class CapacityChecks
{
    public static IEnumerable<Problem> Run(RingSnapshot ring, RingSpec spec) =>
        [.. Nodes(ring, spec), .. Zones(ring, spec), .. Volumes(ring, spec)];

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
