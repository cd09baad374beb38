using System.Text.Json.Nodes;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;

namespace RingOperator.Controller.Guarding;

/// <summary>A change to a pod's labels and annotations. A null value removes one.</summary>
internal sealed class PodMarks
{
    public JsonObject Labels { get; } = [];

    public JsonObject Annotations { get; } = [];

    /// <summary>The <c>resourceVersion</c> that the pod must still have, if any.</summary>
    public string? IfVersion { get; init; }

    /// <summary>Writes it, and gives the cache the outcome.</summary>
    public async Task WriteAsync(ApiClient api, ClusterCache cache, ObjectKey pod, CancellationToken cancel)
    {
        var metadata = new JsonObject { ["labels"] = Labels.DeepClone(), ["annotations"] = Annotations.DeepClone() };
        if (IfVersion is not null)
        {
            metadata["resourceVersion"] = IfVersion;
        }

        var patch = new JsonObject { ["metadata"] = metadata };
        cache.Pods.Offer(PodView.From(await api.PatchAsync(ApiKind.Pod, pod, patch, cancel)));
    }
}
