using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Controller.Observing;

/// <summary>Finds the pods of one ring. It leaves out a member's pod only on proof that the pod is gone.</summary>
internal sealed class PodCensus(ClusterCache cache, ApiClient api)
{
    private readonly PodVolumes _volumes = new(api);

    /// <summary>UIDs whose absence from the cache proves them gone: it once had them, or the API server has said so.</summary>
    private HashSet<string> _accounted = [];

    private volatile HashSet<string> _strays = [];
    private List<ObjectMeta>? _latest;

    /// <summary>Whether this pod matters to the ring although the workload does not own it, and so its changes do.</summary>
    public bool IsStray(string uid) => _strays.Contains(uid);

    /// <summary>The pods of the latest census, once; null if none has been taken since the last call.</summary>
    public List<ObjectMeta>? CollectLatest() => Interlocked.Exchange(ref _latest, null);

    /// <summary>The workload's pods and the members', in name order, with their zones, volumes and part in a rollout.</summary>
    public async Task<List<PodView>> TakeAsync(
        RingSpec spec, WorkloadView workload, IEnumerable<RoutingTable?> tables, CancellationToken cancel)
    {
        var members = tables.SelectMany(table => table?.Members ?? []).DistinctBy(each => each.Uid)
            .ToDictionary(each => each.Uid);
        var pods = Owned(workload).ToDictionary(pod => pod.Pod.Name);
        var accounted = pods.Values.Select(pod => pod.Meta.Uid).ToHashSet();
        var missing = members.Values.Where(member => !accounted.Contains(member.Uid)).ToList();
        _strays = [.. missing.Select(member => member.Uid)];

        foreach (var member in missing)
        {
            var key = workload.Meta.Key with { Name = member.Name };
            var pod = cache.Pods.Get(key);
            var proven = pod?.Meta.Uid == member.Uid || _accounted.Contains(member.Uid);
            if (!proven)
            {
                pod = await api.GetAsync(ApiKind.Pod, key, cancel) is { } live ? PodView.From(live) : null;
                if (pods.GetValueOrDefault(member.Name)?.Meta.Uid != pod?.Meta.Uid)
                {
                    pods.Remove(member.Name);
                }
            }

            if (pod?.Meta.Uid == member.Uid)
            {
                // A pod relabelled out of its workload is like one that terminates: no replica any more, with data to hand over.
                var leaving = pod.Pod.Terminating || !workload.Selector.Matches(pod.Labels);
                pods[member.Name] = pod with { Pod = pod.Pod with { Terminating = leaving } };
            }

            if (proven || pod?.Meta.Uid != member.Uid)
            {
                accounted.Add(member.Uid);
            }
        }

        (_accounted, _latest) = (accounted, [.. pods.Values.Select(pod => pod.Meta)]);
        await _volumes.ReadAsync(
            workload, [.. pods.Values.Where(pod => spec.Storage == Storage.Persistent && pod.Pod.Running)], cancel);
        return
        [
            .. pods.Values.OrderBy(pod => pod.Pod.Name, StringComparer.Ordinal).Select(pod => pod with
            {
                Pod = pod.Pod with
                {
                    Zone = ZoneOf(pod, spec.Placement.TopologyKey, members.GetValueOrDefault(pod.Meta.Uid)),
                    Volume = _volumes.Of(pod)?.Name,
                    VolumeWasUsed = _volumes.Of(pod) is { } mounted && (workload.HadTable || mounted.Claimed < workload.Created),
                },
            }),
        ];
    }

    /// <summary>
    /// Says so while a pod of an earlier workload is stopping. No table tells of it, and its app may be working on any slot.
    /// </summary>
    public Finding? EarlierPods(WorkloadView workload)
    {
        var owned = Owned(workload).Select(pod => pod.Meta.Uid).ToHashSet();
        var earlier = cache.Pods.All().FindAll(pod => pod.Pod is { Terminating: true, Running: true }
            && pod.Meta.Key.Namespace == workload.Meta.Key.Namespace
            && workload.Selector.Matches(pod.Labels) && !owned.Contains(pod.Meta.Uid));
        _strays = [.. _strays, .. earlier.Select(pod => pod.Meta.Uid)];

        // One that went before it was listed as a stray has brought no step.
        return earlier.Find(pod => cache.Pods.Get(pod.Meta.Key) == pod) is { } first
            ? new("AwaitingEarlierPods", $"{first.Pod.Name} is of an earlier workload, and may still work on slots.")
            : earlier.Count > 0 ? EarlierPods(workload)
            : null;
    }

    /// <summary>Says so if copies cannot be spread over zones only because the operator may not read nodes.</summary>
    public Finding? UnknownZones(RingSpec spec, IEnumerable<PodView> pods) =>
        !cache.WatchesNodes && spec.Placement.ReplicationFactor > 1
        && pods.FirstOrDefault(pod => pod is { Node: not null, Pod.Zone: null }) is { } first
            ? new("ZonesUnknown", $"All copies of a vnode may be in one zone: {first.Pod.Name} has no label "
                + $"{spec.Placement.TopologyKey}, and the operator reads no nodes (--no-nodes). "
                + "Label each pod with its zone, or set the chart's watchNodes to true.")
            : null;

    private IEnumerable<PodView> Owned(WorkloadView workload)
    {
        var sets = cache.ReplicaSets.Find(workload.Meta.Uid);
        var newest = sets.Select(set => set.Revision).DefaultIfEmpty().Max();
        var earlier = sets.Where(set => set.Revision < newest).Select(set => set.Meta.Uid).ToHashSet();
        var space = workload.Meta.Key.Namespace;
        return cache.Pods.Find([workload.Meta.Uid, ClusterCache.Ownerless(space), .. sets.Select(set => set.Meta.Uid)])
            .Where(pod => pod.Meta.Key.Namespace == space)
            .Where(pod => pod.Meta.Controller is not null || workload.Selector.Matches(pod.Labels))
            .Select(pod => earlier.Contains(pod.Meta.Controller?.Uid ?? "") || workload.WillReplace(pod)
                ? pod with { Pod = pod.Pod with { Outdated = true, Withdrawn = workload.HasWithdrawn(pod) } }
                : pod);
    }

    /// <summary>A pod can outlive its Node object; it has not changed zones for that.</summary>
    private string? ZoneOf(PodView pod, string topologyKey, Member? member) =>
        pod.Labels[topologyKey] ?? (pod.Node is null ? null
            : cache.Nodes.Get(new("", pod.Node)) is { } node ? node.Labels[topologyKey]
            : member?.Zone);
}
