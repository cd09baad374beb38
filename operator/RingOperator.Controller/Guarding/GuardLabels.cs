using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;

namespace RingOperator.Controller.Guarding;

/// <summary>Keeps <see cref="ShardRingApi.GuardedLabel"/> on the pods of a guarded ring, and on no others.</summary>
internal sealed class GuardLabels(ClusterCache cache, ApiClient api)
{
    /// <summary>So that a large ring's next step does not wait for them all. Each write brings another step.</summary>
    private const int WritesPerStep = 32;

    /// <summary>The pods that have this ring's label.</summary>
    public List<PodView> Of(ObjectKey ring) => cache.Pods.Find(ClusterCache.GuardedBy(ring));

    /// <param name="pods">Those that should have the label. Others lose it, with their requests and grants.</param>
    public async Task KeepAsync(ObjectKey ring, IReadOnlyList<PodView> pods, CancellationToken cancel)
    {
        var wanted = pods.Select(pod => pod.Meta.Uid).ToHashSet();
        var wrong = pods.Where(pod => pod.GuardedBy != ring).Concat(Of(ring).Where(pod => !wanted.Contains(pod.Meta.Uid)));
        foreach (var pod in wrong.Where(pod => !pod.Meta.Deleting).Take(WritesPerStep))
        {
            var marks = wanted.Contains(pod.Meta.Uid) ? Guard(ring) : Release();
            await marks.WriteAsync(api, cache, pod.Meta.Key, cancel);
        }
    }

    private static PodMarks Guard(ObjectKey ring) => new() { Labels = { [ShardRingApi.GuardedLabel] = ring.Name } };

    private static PodMarks Release() => new()
    {
        Labels = { [ShardRingApi.GuardedLabel] = null, [ShardRingApi.SparedLabel] = null },
        Annotations = { [ShardRingApi.RemovalRequestedAnnotation] = null, [ShardRingApi.RemovalGrantedAnnotation] = null },
    };
}
