using System.Text.Json;
using RingOperator.Cli.Output;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Spec;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks that one thing sets the ring's size, and at the right end.</summary>
internal static class AutoscalerChecks
{
    public static readonly ApiKind Hpa = new("autoscaling/v1", "HorizontalPodAutoscaler", "horizontalpodautoscalers");
    public static readonly ApiKind ScaledObject = new("keda.sh/v1alpha1", "ScaledObject", "scaledobjects");

    public static async Task<List<Problem>> RunAsync(RingSnapshot ring, RingSpec spec)
    {
        var hpas = await ring.TryAsync("the HPAs", ring.Cluster.ListAsync(Hpa, ring.Key.Namespace)) ?? [];
        var keda = await ring.TryAsync("KEDA's ScaledObjects", ring.Cluster.ListAsync(ScaledObject, ring.Key.Namespace)) ?? [];

        // KEDA makes an HPA for each ScaledObject, and the fix belongs in the ScaledObject.
        List<Autoscaler> all =
        [
            .. keda.Select(json => new Autoscaler(ScaledObject, json, "minReplicaCount", UsualLeast: 0)),
            .. hpas.Where(hpa => !keda.Exists(owner => ObjectMeta.From(owner).Uid == ObjectMeta.From(hpa).Controller?.Uid))
                .Select(json => new Autoscaler(Hpa, json, "minReplicas", UsualLeast: 1)),
        ];
        var onRing = all.FindAll(scaler => scaler.Targets(ShardRingApi.Kind, ring.Key.Name));
        var onWorkload = all.FindAll(scaler => scaler.Targets($"{spec.WorkloadRef.Kind}", spec.WorkloadRef.Name));
        return spec.Scaling == Scaling.Managed
            ? [.. onWorkload.Select(scaler => OnWorkload(ring, spec, scaler)), .. Manifest(ring, spec), .. Bounds(spec, onRing)]
            : [.. onRing.Select(scaler => OnFollower(spec, scaler)), .. Bounds(spec, onWorkload)];
    }

    private static Problem OnWorkload(RingSnapshot ring, RingSpec spec, Autoscaler scaler) =>
        Problem.Error("AutoscalerOnWorkload",
        $"{scaler} scales {spec.WorkloadRef} directly. It removes pods that still own slots, and the operator puts them back.",
        $"Set its spec.scaleTargetRef to {{apiVersion: {ShardRingApi.ApiVersion}, kind: {ShardRingApi.Kind}, "
        + $"name: {ring.Key.Name}}}, "
        + "or set the ring's spec.scaling to Follow.");

    private static Problem OnFollower(RingSpec spec, Autoscaler scaler) => Problem.Error("AutoscalerIgnored",
        $"{scaler} scales the ring, whose replicas are not used while spec.scaling is Follow.",
        $"Set spec.scaling to Managed, or aim the autoscaler at {spec.WorkloadRef}.");

    private static IEnumerable<Problem> Bounds(RingSpec spec, List<Autoscaler> scalers)
    {
        if (scalers.Count > 1)
        {
            yield return Problem.Error("SeveralAutoscalers",
                $"{string.Join(" and ", scalers)} all set the ring's size, and each change moves slots.",
                "Keep one, and give it all the metrics.");
        }

        var copies = spec.Placement.ReplicationFactor;
        foreach (var scaler in scalers.Where(scaler => IsTooSmall(scaler.Least, spec)))
        {
            yield return Problem.Warning("AutoscalerMinimumLow",
                $"{scaler} may go down to {scaler.Least}, and the ring needs {Phrases.Counted(copies, "member")} for its copies.",
                $"Set its spec.{scaler.LeastField} to {copies} or more.");
        }
    }

    private static bool IsTooSmall(long size, RingSpec spec)
    {
        var isAllowedZero = size == 0 && spec.AllowScaleToZero;
        return spec.HoldsData && size < spec.Placement.ReplicationFactor && !isAllowedZero;
    }

    private static IEnumerable<Problem> Manifest(RingSnapshot ring, RingSpec spec)
    {
        var applied = ring.WorkloadJson.Text("metadata", "annotations", "kubectl.kubernetes.io/last-applied-configuration");
        if (ReplicasIn(applied) is { } replicas)
        {
            var workload = $"{spec.WorkloadRef.Kind}/{spec.WorkloadRef.Name}".ToLowerInvariant();
            yield return Problem.Warning("ReplicasInManifest",
                $"The manifest of {spec.WorkloadRef} says replicas: {replicas}. Applying it again scales the pods past the ring.",
                $"Remove spec.replicas with {ring.Hints.Kubectl($"apply edit-last-applied {workload}")}, then from the file. "
                + "In the other order, the next apply scales to 1.");
        }
    }

    private static long? ReplicasIn(string? manifest)
    {
        try
        {
            return JsonElement.Parse(manifest ?? "{}").Number("spec", "replicas");
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException)
        {
            return null;
        }
    }

    private sealed record Autoscaler(ApiKind Kind, JsonElement Json, string LeastField, int UsualLeast)
    {
        public long Least => Json.Number("spec", "idleReplicaCount") ?? Json.Number("spec", LeastField) ?? UsualLeast;

        public bool Targets(string kind, string name) => Json.At("spec", "scaleTargetRef") is var target
            && (target.Text("kind") ?? "Deployment") == kind && target.Text("name") == name;

        public override string ToString() => $"{Kind.Name} {Json.Text("metadata", "name")}";
    }
}
