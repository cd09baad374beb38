using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;

namespace RingOperator.Controller.Reconciling;

/// <summary>Turns changes in the caches into the rings that they concern, for as long as it lives.</summary>
internal sealed class RingTriggers : IDisposable
{
    private readonly ClusterCache _cache;
    private readonly WorkQueue<ObjectKey> _queue;
    private readonly Func<ObjectKey, string, bool> _isStray;
    private Action? _unsubscribe;

    /// <param name="isStray">Whether a ring has the pod of this UID as a member, although its workload does not own it.</param>
    public RingTriggers(ClusterCache cache, WorkQueue<ObjectKey> queue, Func<ObjectKey, string, bool> isStray)
    {
        (_cache, _queue, _isStray) = (cache, queue, isStray);
        On(cache.Rings, ring => Claiming(ring.Claim).Append(ring.Meta.Key));
        On(cache.Tables, table =>
            InNamespaceOf(table).Select(ring => ring.Meta.Key).Where(key => TableView.KeyFor(key) == table.Meta.Key));
        On(cache.StatefulSets, RingsOf);
        On(cache.Deployments, RingsOf);
        On(cache.ReplicaSets, RingsAbove);
        On(cache.Nodes, node => cache.Pods.Find(ClusterCache.OnNode(node.Meta.Key.Name)).SelectMany(RingsOf));
        On(cache.Pods, RingsOf, urgent: HasEnded);
        if (cache.Budgets is { } budgets)
        {
            On(budgets.Cache, budget => InNamespaceOf(budget).Select(ring => ring.Meta.Key)
                .Where(ring => budget.Ring is null || budget.Ring == ring.Name));
        }

        // A ring that was deleted while nobody led has left its label on its pods.
        foreach (var ring in cache.Rings.All().Select(ring => ring.Meta.Key).Union(cache.Pods.All().SelectMany(Guarding)))
        {
            queue.Add(ring);
        }
    }

    /// <summary>
    /// How long a change waits for others, so that a burst of them becomes one step and one table. Every member is sent every
    /// table, so a large ring waits longer: a millisecond for each.
    /// </summary>
    public static TimeSpan Coalesce(RingView? ring) =>
        TimeSpan.FromMilliseconds(Math.Clamp(ring?.Status.Replicas ?? 0, 30, 1000));

    public void Dispose() => _unsubscribe?.Invoke();

    /// <summary>Requests fail until the ring has dealt with a pod that ended, so that waits for nothing.</summary>
    private static bool HasEnded(PodView? before, PodView? after) => before is not null
        && (after?.Meta.Uid != before.Meta.Uid
            || after.Pod.Finished != before.Pod.Finished
            || after.Pod.ContainersEnded != before.Pod.ContainersEnded);

    private static IEnumerable<ObjectKey> Guarding(PodView pod) => pod.GuardedBy is { } ring ? [ring] : [];

    private void On<T>(ObjectCache<T> cache, Func<T, IEnumerable<ObjectKey>> rings, Func<T?, T?, bool>? urgent = null)
        where T : ObjectView
    {
        void Changed(T? before, T? after)
        {
            var now = urgent?.Invoke(before, after) == true;
            foreach (var ring in new[] { before, after }.OfType<T>().SelectMany(rings).Distinct())
            {
                _queue.Add(ring, now ? TimeSpan.Zero : Coalesce(_cache.Rings.Get(ring)));
            }
        }

        cache.Changed += Changed;
        _unsubscribe += () => cache.Changed -= Changed;
    }

    private List<RingView> InNamespaceOf(ObjectView view) => _cache.Rings.Find(view.Meta.Key.Namespace);

    private IEnumerable<ObjectKey> Claiming(string claim) => _cache.Rings.Find(claim).Select(ring => ring.Meta.Key);

    private IEnumerable<ObjectKey> RingsOf(WorkloadView workload) =>
        Claiming(RingView.ClaimOn(workload.Kind.Name, workload.Meta.Key));

    private IEnumerable<ObjectKey> RingsAbove(ObjectView? view) => view?.Meta.Controller switch
    {
        null => [],
        { Kind: "ReplicaSet" } set when view is PodView =>
            RingsAbove(_cache.ReplicaSets.Get(view.Meta.Key with { Name = set.Name })),
        var owner => Claiming(RingView.ClaimOn(owner.Kind, view.Meta.Key with { Name = owner.Name })),
    };

    private IEnumerable<ObjectKey> RingsOf(PodView pod) => InNamespaceOf(pod)
        .Where(ring => _isStray(ring.Meta.Key, pod.Meta.Uid) || (pod.Meta.Controller is null && Selects(ring, pod)))
        .Select(ring => ring.Meta.Key)
        .Concat(RingsAbove(pod))
        .Concat(Guarding(pod));

    private bool Selects(RingView ring, PodView pod) => _cache.WorkloadOf(ring)?.Selector.Matches(pod.Labels) == true;
}
