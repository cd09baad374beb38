using System.Collections.Concurrent;
using System.Text.Json;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Observing;

/// <summary>
/// Chooses the pods that are cached: those that a ring's workload selects, that a table lists, or that are labelled as guarded.
/// </summary>
internal sealed class WantedPods
{
    private readonly ClusterCache _cache;

    /// <summary>By ring. A whole one has all its pods in the cache, and not just those that have changed since.</summary>
    private readonly ConcurrentDictionary<ObjectKey, (Selector Selector, bool Whole)> _selectors = [];

    public WantedPods(ClusterCache cache)
    {
        _cache = cache;
        cache.Rings.Changed += (before, after) => _ = after is null && _selectors.TryRemove(before!.Meta.Key, out _);
    }

    /// <summary>For the rings that are there before pods are first listed.</summary>
    public void WantAll()
    {
        foreach (var ring in _cache.Rings.All())
        {
            if (_cache.WorkloadOf(ring) is { } workload)
            {
                _selectors[ring.Meta.Key] = (workload.Selector, true);
            }
        }
    }

    /// <summary>For a ring that may have come since.</summary>
    /// <param name="fillIn">Lists the selector's pods into the cache. It is called once for each selector.</param>
    public async Task WantAsync(ObjectKey ring, Selector selector, Func<Task> fillIn)
    {
        if (_selectors.GetValueOrDefault(ring) != (selector, true))
        {
            _selectors[ring] = (selector, false);
            await fillIn();
            _selectors.TryUpdate(ring, (selector, true), (selector, false));
        }
    }

    /// <summary>A pod that is cached stays so until it is deleted: <see cref="PodCensus"/> takes its absence for proof.</summary>
    public PodView? Project(JsonElement json)
    {
        var (meta, labels) = (ObjectMeta.From(json), Labels.Of(json));
        var wanted = _cache.Pods.Get(meta.Key)?.Meta.Uid == meta.Uid
            || labels[ShardRingApi.GuardedLabel] is not null
            || _selectors.Any(ring => ring.Key.Namespace == meta.Key.Namespace && ring.Value.Selector.Matches(labels))
            || _cache.Tables.Find(meta.Key.Namespace).Exists(map => map.Table?.IndexOf(meta.Key.Name) >= 0);
        return wanted ? PodView.From(json) : null;
    }
}
