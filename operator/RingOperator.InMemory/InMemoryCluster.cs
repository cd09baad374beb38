using System.Net;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Hosting;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.InMemory.Api;
using RingOperator.InMemory.Pods;
using RingOperator.Routing;

namespace RingOperator.InMemory;

/// <summary>
/// A cluster in one process, for the demo and for tests. Only Kubernetes is imitated: operators, sidecars and stores are the real
/// ones, and talk over HTTP on loopback.
/// </summary>
internal sealed class InMemoryCluster : IAsyncDisposable
{
    public const string Namespace = "default";

    private readonly CancellationTokenSource _stop = new();
    private readonly Task _controllers;

    private InMemoryCluster(ObjectStore store, ApiEndpoint api)
    {
        (Store, Api) = (store, api);
        Kubelet = new(store, api.Address, (pod, context, next) => Tap is { } tap ? tap(pod, context, next) : next(context));
        _controllers = Task.Run(RunControllersAsync);
    }

    public ObjectStore Store { get; }

    public ApiEndpoint Api { get; }

    public Kubelet Kubelet { get; }

    public AppTap? Tap { get; set; }

    public static async Task<InMemoryCluster> StartAsync()
    {
        var store = new ObjectStore();
        return new(store, await ApiEndpoint.StartAsync(store));
    }

    public static ObjectKey Key(string name) => new(Namespace, name);

    /// <summary>Options for an operator that uses this endpoint, and serves its own probes on a free loopback port.</summary>
    public static ControllerOptions OperatorAt(ApiEndpoint api, string identity) =>
        new(new() { Host = api.Address.ToString() }, identity)
        {
            Address = IPAddress.Loopback,
            Port = 0,
            LogLevel = LogLevel.None,
        };

    /// <summary>An operator for this cluster, which the caller starts and disposes.</summary>
    public WebApplication BuildOperator(string identity) => ControllerHost.Build(OperatorAt(Api, identity));

    /// <param name="ring">Its pods are the example store with a sidecar for this ring; without one they run nothing.</param>
    public void CreateStatefulSet(string name, int replicas, string? ring = null)
    {
        var labels = new { app = name };
        object[] sidecar = ring is null ? [] : [new { name = Kubelet.SidecarName, args = new[] { "--ring", ring } }];
        var pod = new { nodeName = Kubelet.NodeName, containers = sidecar.Prepend(new { name = "app" }) };
        var template = new { metadata = new { labels }, spec = pod };
        Create(ApiKind.StatefulSet, name, new { spec = new { replicas, selector = new { matchLabels = labels }, template } });
    }

    /// <param name="fields">Serializes to the object, less its kind and name.</param>
    public JsonElement Create(ApiKind kind, string name, object fields)
    {
        var key = kind == ApiKind.Node ? new("", name) : Key(name);
        return Store.Create(kind, ObjectStore.Merge(kind.New(key), JsonSerializer.SerializeToNode(fields)!));
    }

    public JsonElement Patch(ApiKind kind, string name, object patch, bool status = false) =>
        Store.Patch(kind, Key(name), JsonSerializer.SerializeToNode(patch)!, status);

    /// <summary>What an autoscaler does.</summary>
    public void Scale(string ring, int replicas) => Patch(ApiKind.ShardRing, ring, new { spec = new { replicas } });

    public RingView Ring(string name) => RingView.From(Store.Get(ApiKind.ShardRing, Key(name))!.Value);

    /// <summary>The ring's table, if its ConfigMap holds a whole one.</summary>
    public RoutingTable? Table(string ring) =>
        Store.Get(ApiKind.ConfigMap, TableView.KeyFor(Key(ring))) is { } json ? TableView.From(json).Table : null;

    /// <summary>Whether the ring says that it is Ready for its present spec.</summary>
    public bool IsReady(string name) =>
        Ring(name) is var ring && ring.Status.ObservedGeneration == ring.Generation
            && ring.Status[Condition.Ready]?.IsTrue == true;

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await Task.WhenAny(_controllers);
        await Kubelet.DisposeAsync();
        await Api.DisposeAsync();
        _stop.Dispose();
        await _controllers;
    }

    private async Task RunControllersAsync()
    {
        var stopped = Task.Delay(Timeout.Infinite, _stop.Token);
        for (var version = 0; !stopped.IsCompleted;)
        {
            var (changes, more) = Store.Since(version);
            version += changes.Count;
            try
            {
                if (changes.Exists(change => change.Kind == ApiKind.Pod || change.Kind == ApiKind.StatefulSet))
                {
                    StatefulSets.Sync(Store);
                    Kubelet.Sync();
                }
            }
            catch (ApiException error) when (error.IsConflict)
            {
                // Something was deleted meanwhile, and that change brings another round.
            }

            await Task.WhenAny(more, stopped);
        }
    }
}
