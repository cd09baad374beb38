using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging.Abstractions;
using RingOperator.Cluster.Tests;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.Routing.Reports;

namespace RingOperator.Benchmarks;

/// <summary>
/// Rings on the real API server with no node. It plays the StatefulSet controller, which would make only 20 pods a second,
/// and the kubelets. Each pod has a loopback address of its own, at which a <see cref="StandInSidecar"/> answers.
/// </summary>
internal sealed class Fleet : IAsyncDisposable
{
    private static readonly ParallelOptions Writers = new() { MaxDegreeOfParallelism = 16 };

    private readonly ConcurrentDictionary<string, StandInSidecar> _sidecars = [];
    private readonly ConcurrentDictionary<ObjectKey, FleetRing> _byTable = [];
    private readonly ObjectCache<RingView> _rings = new();
    private readonly CancellationTokenSource _stop = new();
    private readonly List<Task> _watches = [];
    private readonly WebApplication _server;
    private readonly string _namespace;
    private int _addresses;

    private Fleet(string space)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.ListenAnyIP(SidecarApi.AdminPort));
        (_namespace, _server) = (space, builder.Build());
        _server.Run(async context => await context.Response.WriteAsJsonAsync(
            await _sidecars[context.Request.Query["uid"]!].ReportAsync(context.Request.Query["after"], context.RequestAborted),
            ReportJson.Default.MemberReport));
    }

    public ApiClient Api { get; } = new(TestCluster.CheckedConfig(Environment.GetEnvironmentVariable));

    public static async Task<Fleet> StartAsync(Sandbox sandbox)
    {
        var fleet = sandbox.Own(new Fleet(sandbox.Name));
        await Task.WhenAll(
            fleet._server.StartAsync(), LocalOperator.InstallChartAsync(sandbox), FakeKubelet.AddNodesAsync(sandbox));
        await fleet.WatchAsync(new(ApiKind.ShardRing), fleet._rings, RingView.From);
        await fleet.WatchAsync(new(ApiKind.ConfigMap, LabelSelector: ShardRingApi.RingLabel), fleet.Deliver);
        return fleet;
    }

    public Task WatchAsync(WatchTarget target, Action<JsonElement> changed) => WatchAsync<ObjectView>(target, new(), json =>
    {
        changed(json);
        return null;
    });

    /// <summary>A StatefulSet with its pods, ready and spread over three zones.</summary>
    public async Task<FleetRing> AddWorkloadAsync(string name, int pods)
    {
        var set = Manifests.StatefulSet(new(_namespace, name), pods);
        var ring = new FleetRing(ObjectMeta.From(await Api.CreateAsync(ApiKind.StatefulSet, _namespace, set, default)));
        await AddPodsAsync(ring, pods);
        return ring;
    }

    /// <param name="spec">What it has besides its workload and its size.</param>
    public async Task<FleetRing> AddRingAsync(string name, int members, object spec)
    {
        var ring = await AddWorkloadAsync(name, members);
        _byTable[TableView.KeyFor(ring.Key)] = ring;
        await Api.CreateAsync(ApiKind.ShardRing, _namespace, Manifests.Ring(ring.Key, members, spec), default);
        return ring;
    }

    public async Task AddPodsAsync(FleetRing ring, int count)
    {
        var added = new FleetPod[count];
        await Parallel.ForAsync(0, count, Writers, async (index, cancel) =>
        {
            var manifest = Manifests.Pod(ring.Workload, ring.Pods.Count + index);
            var meta = ObjectMeta.From(await Api.CreateAsync(ApiKind.Pod, _namespace, manifest, cancel));
            var sidecar = _sidecars[meta.Uid] = new($"{ring.Key}", meta.Key.Name, meta.Uid);
            var (high, low) = Math.DivRem(Interlocked.Increment(ref _addresses), 250);
            added[index] = new(meta.Key, $"127.1.{high}.{low + 1}", sidecar);
        });
        ring.Pods = [.. ring.Pods, .. added];
        await SetReadyAsync(added, true);
    }

    public Task SetReadyAsync(IEnumerable<FleetPod> pods, bool ready) =>
        Parallel.ForEachAsync(pods, Writers, async (pod, cancel) =>
            await Api.PatchStatusAsync(ApiKind.Pod, pod.Key, Manifests.Status(pod.Address, ready), cancel));

    public Task EndContainersAsync(FleetPod pod) =>
        Api.PatchStatusAsync(ApiKind.Pod, pod.Key, Manifests.Status(pod.Address, ready: false, pod.Sidecar.End), default);

    /// <summary>Waits until each ring is Ready with all its pods, and its table has arrived.</summary>
    public Task SettledAsync(params IEnumerable<FleetRing> rings) => Eventually.ReadAsync(
        "the rings to settle",
        () => Task.FromResult(rings.Where(ring => !IsSettled(ring)).Select(ring => _rings.Get(ring.Key)?.Status[Condition.Ready]
            ?.Message ?? $"{ring.Key} has no status").FirstOrDefault()),
        obstacle => obstacle is null);

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await Task.WhenAll(_watches).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _server.DisposeAsync();
        _stop.Dispose();
        Api.Dispose();
    }

    private bool IsSettled(FleetRing ring) => _rings.Get(ring.Key)?.Status is { } status
        && status[Condition.Ready]?.IsTrue == true
        && status.ActiveMembers == ring.Pods.Count
        && status.TableGeneration == ring.Latest?.Table.Generation;

    private Task WatchAsync<T>(WatchTarget target, ObjectCache<T> cache, Func<JsonElement, T?> project)
        where T : ObjectView
    {
        var informer = new Informer<T>(Api, target with { Scope = _namespace }, cache, project, NullLogger.Instance);
        _watches.Add(informer.RunAsync(_stop.Token));
        return informer.Synced;
    }

    private void Deliver(JsonElement json)
    {
        var at = Stopwatch.GetTimestamp();
        if (TableView.From(json) is { Table: { } table } view)
        {
            _byTable[view.Meta.Key].Deliver(new(at, JsonMarshal.GetRawUtf8Value(json).Length, table), view.Meta.Version);
        }
    }
}
