using System.Text.Json;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Input;
using RingOperator.Cli.Output;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Cli.Snapshots;

/// <param name="What">As it stands in a sentence: <c>the pods</c>.</param>
internal sealed record ReadFailure(string What, ClusterException Error);

/// <summary>A ring with its table, workload and pods, as far as the user may read them.</summary>
internal sealed class RingSnapshot(ClusterClient cluster, RingView ring)
{
    private readonly List<ReadFailure> _failures = [];

    public ClusterClient Cluster => cluster;

    public RingView Ring => ring;

    public ObjectKey Key => ring.Meta.Key;

    public Hints Hints { get; } = cluster.HintsIn(ring.Meta.Key.Namespace);

    /// <summary>When the reading began.</summary>
    public DateTimeOffset Now { get; } = DateTimeOffset.UtcNow;

    public TableView? Stored { get; private set; }

    public RoutingTable? Table => Stored?.Table;

    public WorkloadView? Workload { get; private set; }

    public JsonElement WorkloadJson { get; private set; }

    /// <summary>The server has said that there is no such workload.</summary>
    public bool WorkloadMissing { get; private set; }

    /// <summary>The workload's pods, by name. Null if they are not known.</summary>
    public Dictionary<string, LivePod>? Pods { get; private set; }

    /// <summary>What could not be read so far.</summary>
    public IEnumerable<ReadFailure> Failures => _failures.OrderBy(failure => failure.What, StringComparer.Ordinal);

    public static async Task<RingSnapshot> ReadAsync(ClusterClient cluster, RingView ring)
    {
        var snapshot = new RingSnapshot(cluster, ring);
        await snapshot.ReadWorkloadAsync();

        // Last, so that sidecars are held against as new a table as can be.
        var map = await snapshot.TryAsync("the table", cluster.GetAsync(ApiKind.ConfigMap, TableView.KeyFor(ring.Meta.Key)));
        snapshot.Stored = map is { } json ? TableView.From(json) : null;
        return snapshot;
    }

    /// <summary>The ring's table, for a command that cannot do without.</summary>
    public static async Task<RoutingTable> TableAsync(ClusterClient cluster, RingView ring) => TableIn(
        await cluster.GetAsync(ApiKind.ConfigMap, TableView.KeyFor(ring.Meta.Key)) is { } json ? TableView.From(json) : null,
        cluster,
        ring.Meta.Key);

    /// <summary>All parts, for a command that cannot do without any.</summary>
    public (RingSpec Spec, WorkloadView Workload, Dictionary<string, LivePod> Pods, RoutingTable Table) RequireAll() =>
        _failures is [var failure, ..] ? throw failure.Error
        : (ring.Spec ?? throw new InputException($"The ring {Key.Name} is not valid: {ring.Fault}"),
            Workload ?? throw new InputException($"The ring {Key.Name} is for {ring.Spec.WorkloadRef}, which does not exist."),
            Pods!,
            TableIn(Stored, cluster, Key));

    /// <param name="name">Bare, or with its kind as kubectl prints it.</param>
    /// <exception cref="InputException">The name is not that of one of the ring's pods.</exception>
    public LivePod RequirePod(string name) => RequireAll().Pods.GetValueOrDefault(LivePod.BareName(name))
        ?? throw new InputException($"{name} is not a pod of the ring {Key.Name}."
            + (Pods!.Count == 0 ? " It has none." : $" Its pods are {Phrases.FirstFew(Pods.Keys, 10)}."));

    /// <summary>The result of a request, or nothing if it failed, which is noted in <see cref="Failures"/>.</summary>
    public async Task<T?> TryAsync<T>(string what, Task<T> request)
    {
        try
        {
            return await request;
        }
        catch (ClusterException error)
        {
            lock (_failures)
            {
                _failures.Add(new(what, error));
            }

            return default;
        }
    }

    private static RoutingTable TableIn(TableView? stored, ClusterClient cluster, ObjectKey ring) => stored?.Table
        ?? throw new ClusterException($"The ring {ring.Name} has no routing table. {stored?.Fault}".TrimEnd()
            + $" {cluster.HintsIn(ring.Namespace).Ringctl($"status {ring.Name}")} says why.");

    private async Task ReadWorkloadAsync()
    {
        if (ring.Spec?.WorkloadRef is not { } reference)
        {
            return;
        }

        var kind = WorkloadView.KindOf(reference);
        if (await TryAsync($"{reference}", cluster.GetAsync(kind, Key with { Name = reference.Name })) is not { } json)
        {
            WorkloadMissing = _failures is [];
            return;
        }

        (WorkloadJson, Workload) = (json, WorkloadView.From(kind, json));
        var selected = await TryAsync("the pods", cluster.ListAsync(ApiKind.Pod, Key.Namespace, Workload.Selector.Text));
        Pods = selected?.Select(pod => new LivePod(pod)).Where(pod => pod.BelongsTo(Workload)).ToDictionary(pod => pod.Name);
    }
}
