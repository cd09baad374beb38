using System.Globalization;
using System.Text.Json;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;

namespace RingOperator.Controller.Observing;

/// <summary>A StatefulSet or a Deployment.</summary>
/// <param name="UpdateRevision">
/// The revision that a StatefulSet rolls its pods to; null if it waits for them to be deleted.
/// </param>
/// <param name="Partition">How many of a StatefulSet's first pods a rollout leaves alone.</param>
internal sealed record WorkloadView(
    ObjectMeta Meta, ApiKind Kind, Workload Workload, Selector Selector, string? UpdateRevision, int Partition) : ObjectView(Meta)
{
    private const string RevisionLabel = "controller-revision-hash";

    public DateTimeOffset? Created { get; private init; }

    /// <summary>Some ring has placed slots on its pods.</summary>
    public bool HadTable { get; private init; }

    /// <summary>The revision of a StatefulSet's last finished rollout.</summary>
    private string? CurrentRevision { get; init; }

    /// <summary>The names of a StatefulSet's claim templates, joined by commas so that views compare by value.</summary>
    private string ClaimTemplates { get; init; } = "";

    public static ApiKind KindOf(WorkloadRef reference) =>
        reference.Kind == WorkloadKind.StatefulSet ? ApiKind.StatefulSet : ApiKind.Deployment;

    public static WorkloadView From(ApiKind kind, JsonElement json)
    {
        var spec = json.At("spec");
        var managed = json.Text("metadata", "annotations", ShardRingApi.ReplicasAnnotation);
        var workload = new Workload((int)(spec.Number("replicas") ?? 1))
        {
            FirstOrdinal = (int)(spec.Number("ordinals", "start") ?? 0),
            ManagedReplicas = int.TryParse(managed, NumberStyles.None, CultureInfo.InvariantCulture, out var count)
                ? count
                : null,
            Lagging = (json.Number("status", "observedGeneration") ?? 0) < json.Number("metadata", "generation"),
        };
        return new(
            ObjectMeta.From(json),
            kind,
            workload,
            new(spec.At("selector")),
            spec.Text("updateStrategy", "type") == "OnDelete" ? null : json.Text("status", "updateRevision"),
            (int)(spec.Number("updateStrategy", "rollingUpdate", "partition") ?? 0))
        {
            Created = json.Time("metadata", "creationTimestamp"),
            HadTable = json.Text("metadata", "annotations", ShardRingApi.TableGenerationAnnotation) is not (null or "0"),
            CurrentRevision = json.Text("status", "currentRevision"),
            ClaimTemplates = string.Join(',', spec.Items("volumeClaimTemplates").Select(claim => claim.Text("metadata", "name"))),
        };
    }

    /// <summary>The claims that a StatefulSet makes for the pod of this name.</summary>
    public IEnumerable<ObjectKey> ClaimsOf(ObjectKey pod) => ClaimTemplates.Split(',', StringSplitOptions.RemoveEmptyEntries)
        .Select(template => pod with { Name = $"{template}-{pod.Name}" });

    /// <summary>Whether this pod comes from a StatefulSet's rollout that was undone or overtaken before it finished.</summary>
    public bool HasWithdrawn(PodView pod) =>
        WillReplace(pod) && CurrentRevision is { Length: > 0 } && pod.Labels[RevisionLabel] != CurrentRevision;

    /// <summary>Whether a StatefulSet's rollout is going to replace this pod.</summary>
    public bool WillReplace(PodView pod) =>
        UpdateRevision is { Length: > 0 }
        && pod.Labels[RevisionLabel] is { } revision
        && revision != UpdateRevision
        && int.TryParse(pod.Pod.Name.AsSpan(pod.Pod.Name.LastIndexOf('-') + 1), CultureInfo.InvariantCulture, out var ordinal)
        && ordinal >= Workload.FirstOrdinal + Partition;
}

/// <param name="Revision">Its Deployment gives the newest the highest.</param>
internal sealed record ReplicaSetView(ObjectMeta Meta, long Revision) : ObjectView(Meta)
{
    public static ReplicaSetView From(JsonElement json)
    {
        var revision = json.Text("metadata", "annotations", "deployment.kubernetes.io/revision");
        return new(ObjectMeta.From(json), long.TryParse(revision, CultureInfo.InvariantCulture, out var number) ? number : 0);
    }
}

internal sealed record NodeView(ObjectMeta Meta, Labels Labels) : ObjectView(Meta)
{
    public static NodeView From(JsonElement json) => new(ObjectMeta.From(json), Labels.Of(json));
}
