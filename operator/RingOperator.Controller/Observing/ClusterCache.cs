using System.Text.Json;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Observing;

/// <summary>All that the operator watches. A standby keeps it current too, so that it can take over at once.</summary>
internal sealed class ClusterCache
{
    /// <summary>These kinds decide which pods to keep, so they are listed first.</summary>
    private static readonly ApiKind[] Deciding = [ApiKind.ShardRing, ApiKind.StatefulSet, ApiKind.Deployment, ApiKind.ConfigMap];

    private readonly List<(WatchTarget Target, Task Synced, Func<bool> IsCurrent, Func<CancellationToken, Task> Run)>
        _informers = [];

    private readonly Dictionary<string, Informer<PodView>> _podInformers;
    private readonly WantedPods _wanted;

    public ClusterCache(ApiClient api, WatchOptions options, ILogger log)
    {
        Dictionary<string, Informer<T>> Watch<T>(WatchTarget what, ObjectCache<T> cache, Func<JsonElement, T?> project)
            where T : ObjectView
        {
            var everywhere = options.Namespaces.Count == 0 || what.Kind == ApiKind.Node;
            return (everywhere ? [""] : options.Namespaces.Distinct()).ToDictionary(scope => scope, scope =>
            {
                var target = what with { Scope = scope, Timeout = options.Timeout };
                var informer = new Informer<T>(api, target, cache, project, log);
                _informers.Add((target, informer.Synced, () => informer.IsCurrent, informer.RunAsync));
                return informer;
            });
        }

        _wanted = new(this);
        Watch(new(ApiKind.ShardRing), Rings, RingView.From);
        Watch(new(ApiKind.ConfigMap, LabelSelector: ShardRingApi.RingLabel), Tables, ReadTable);
        Watch(new(ApiKind.StatefulSet), StatefulSets, json => WorkloadView.From(ApiKind.StatefulSet, json));
        Watch(new(ApiKind.Deployment), Deployments, json => WorkloadView.From(ApiKind.Deployment, json));
        Watch(new(ApiKind.ReplicaSet, MetadataOnly: true), ReplicaSets, ReplicaSetView.From);
        _podInformers = Watch(new(ApiKind.Pod), Pods, _wanted.Project);
        Budgets = options.Budgets ? new(api, [.. _podInformers.Keys], options.Timeout, log) : null;
        WatchesNodes = options.Nodes;
        if (WatchesNodes)
        {
            Watch(new(ApiKind.Node, MetadataOnly: true), Nodes, NodeView.From);
        }
    }

    /// <summary>If not, <see cref="Nodes"/> stays empty.</summary>
    public bool WatchesNodes { get; }

    /// <summary>Null for an operator without a webhook, which guards no ring.</summary>
    public BudgetWatch? Budgets { get; }

    /// <summary>Indexed by <see cref="RingView.Claim"/> and by namespace.</summary>
    public ObjectCache<RingView> Rings { get; } = new(ring => [ring.Claim, ring.Meta.Key.Namespace]);

    /// <summary>Indexed by namespace.</summary>
    public ObjectCache<TableView> Tables { get; } = new(table => [table.Meta.Key.Namespace]);

    public ObjectCache<WorkloadView> StatefulSets { get; } = new();

    public ObjectCache<WorkloadView> Deployments { get; } = new();

    /// <summary>Indexed by their controller's UID.</summary>
    public ObjectCache<ReplicaSetView> ReplicaSets { get; } = new(set => [set.Meta.Controller?.Uid ?? ""]);

    public ObjectCache<NodeView> Nodes { get; } = new();

    /// <summary>
    /// The <see cref="WantedPods"/>, by their controller's UID or else <see cref="Ownerless"/>, by <see cref="OnNode"/>, and
    /// by <see cref="GuardedBy"/>.
    /// </summary>
    public ObjectCache<PodView> Pods { get; } =
        new(pod => [pod.Meta.Controller?.Uid ?? Ownerless(pod.Meta.Key.Namespace), OnNode(pod.Node), GuardedBy(pod.GuardedBy)]);

    public Task Synced => Task.WhenAll(_informers.Select(informer => informer.Synced));

    /// <summary>What has yet to be listed for the first time. Pods are not named while they only wait for other kinds.</summary>
    public IEnumerable<WatchTarget> Unsynced
    {
        get
        {
            var unsynced = _informers.Where(each => !each.Synced.IsCompleted).Select(each => each.Target).ToList();
            return unsynced.Where(what => what.Kind != ApiKind.Pod || !unsynced.Exists(other => Deciding.Contains(other.Kind)));
        }
    }

    /// <summary>What has yet to be listed, or is known only as it was when its watch failed.</summary>
    public IEnumerable<WatchTarget> Stale => _informers.Where(each => !each.IsCurrent()).Select(each => each.Target);

    public static string Ownerless(string space) => $"ownerless/{space}";

    public static string OnNode(string? node) => $"node/{node}";

    public static string GuardedBy(ObjectKey? ring) => $"guarded/{ring}";

    public ObjectCache<WorkloadView> Workloads(ApiKind kind) => kind == ApiKind.StatefulSet ? StatefulSets : Deployments;

    public WorkloadView? WorkloadOf(RingView ring) => ring.Spec?.WorkloadRef is { } workload
        ? Workloads(WorkloadView.KindOf(workload)).Get(ring.Meta.Key with { Name = workload.Name })
        : null;

    /// <summary>Ends once <see cref="Pods"/> has all the pods of this ring.</summary>
    public Task IncludePodsAsync(RingView ring, WorkloadView workload, CancellationToken cancel)
    {
        var (space, selector) = (ring.Meta.Key.Namespace, workload.Selector);
        var informer = _podInformers.GetValueOrDefault(space) ?? _podInformers[""];
        return _wanted.WantAsync(ring.Meta.Key, selector, () => informer.FillInAsync(space, selector.Text, cancel));
    }

    public Task RunAsync(CancellationToken stop)
    {
        var kinds = _informers.ToLookup(informer => informer.Target.Kind);
        var others = _informers.Except(kinds[ApiKind.Pod]).Select(informer => informer.Run(stop));
        return Task.WhenAll([.. others, RunPodsAsync(), Budgets?.RunAsync(stop) ?? Task.CompletedTask]);

        async Task RunPodsAsync()
        {
            await Task.WhenAll(Deciding.SelectMany(kind => kinds[kind]).Select(informer => informer.Synced)).WaitAsync(stop);
            _wanted.WantAll();
            await Task.WhenAll(kinds[ApiKind.Pod].Select(informer => informer.Run(stop)));
        }
    }

    /// <summary>A table that this operator wrote comes back through the watch, and need not be parsed.</summary>
    private TableView ReadTable(JsonElement json) =>
        ObjectMeta.From(json) is var meta && Tables.Get(meta.Key) is { } known && known.Meta == meta
            ? known
            : TableView.From(json);
}
