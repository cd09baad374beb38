using System.Collections.Concurrent;
using System.Globalization;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;

namespace RingOperator.Controller.Tests;

/// <summary>Gives each test an in-memory cluster of its own.</summary>
public abstract class ClusterTest : IAsyncLifetime
{
    private readonly List<TestOperator> _operators = [];

    private protected InMemoryCluster Cluster { get; private set; } = null!;

    /// <summary>The kinds that the next operator's API server has besides the usual ones.</summary>
    private protected ApiKind[] Installed { get; set; } = [ApiKind.Claim, ApiKind.Budget, ApiKind.WebhookConfiguration];

    public async Task InitializeAsync() => Cluster = await InMemoryCluster.StartAsync();

    public async Task DisposeAsync()
    {
        foreach (var running in _operators)
        {
            await running.DisposeAsync();
        }

        await Cluster.DisposeAsync();
    }

    private protected static ObjectKey Key(string name) => InMemoryCluster.Key(name);

    private protected async Task<TestOperator> StartOperatorAsync(
        string identity = "a", Func<ControllerOptions, ControllerOptions>? adjust = null, Func<ApiRequest, Task>? before = null)
    {
        var api = await ApiEndpoint.StartAsync(Cluster.Store);
        api.Installed = Installed;
        var options = InMemoryCluster.OperatorAt(api, identity) with
        {
            // Far longer than any test waits: whoever takes over must have been handed the Lease.
            LeaseTiming = new(TimeSpan.FromMinutes(10), TimeSpan.FromMilliseconds(50)),
        };
        var started = new TestOperator(api, ControllerHost.Build(adjust?.Invoke(options) ?? options)) { Before = before };
        _operators.Add(started);
        await started.StartAsync();
        return started;
    }

    /// <summary>
    /// A ring and its StatefulSet, both of this name: with sidecars and stores if stateful, else with the driver None.
    /// </summary>
    private protected void CreateRing(string name, int replicas, bool stateful = false)
    {
        Cluster.CreateStatefulSet(name, replicas, stateful ? name : null);
        CreateRingOn(name, name, replicas, stateful);
    }

    private protected void CreateRingOn(
        string name, string workload, int? replicas, bool stateful = false, string kind = "StatefulSet") =>
        Cluster.Create(ApiKind.ShardRing, name, new
        {
            spec = new
            {
                workloadRef = new { kind, name = workload },
                replicas,
                placement = new { vnodesPerMember = 4 },
                handoff = new { driver = stateful ? "Http" : "None", interval = "0s", scaleDownDelay = "0s" },
            },
        });

    /// <summary>A running, ready pod that no kubelet looks after.</summary>
    private protected void CreatePod(string name, string app, JsonElement? owner = null, string? nodeName = null) =>
        Cluster.Create(ApiKind.Pod, name, new
        {
            metadata = new { labels = new { app }, ownerReferences = OwnedBy(owner) },
            spec = new { nodeName },
            status = new
            {
                phase = "Running",
                podIP = "127.0.0.1",
                conditions = new[] { new { type = "Ready", status = "True" } },
            },
        });

    private protected static object[] OwnedBy(JsonElement? owner) => owner is { } json && ObjectMeta.From(json) is var meta
        ? [new { kind = json.Text("kind"), name = meta.Key.Name, uid = meta.Uid, controller = true }]
        : [];

    private protected void Annotate(ApiKind kind, string name, string key, string? value) =>
        Cluster.Patch(kind, name, new { metadata = new { annotations = new Dictionary<string, string?> { [key] = value } } });

    private protected JsonElement Stored(ApiKind kind, string name) => Cluster.Store.Get(kind, Key(name)) ?? default;

    private protected long? ReplicasOf(string name) => Stored(ApiKind.StatefulSet, name).Number("spec", "replicas");

    private protected Condition? ConditionOf(string ring, string type) => Cluster.Ring(ring).Status[type];

    private protected List<JsonElement> Events(string reason) =>
        Cluster.Store.List(ApiKind.Event).Items.FindAll(json => json.Text("reason") == reason);

    /// <summary>The ring's table once it is Ready with this many members.</summary>
    private protected async Task<RoutingTable> SettledAsync(string ring, int members)
    {
        RoutingTable? table = null;
        try
        {
            await Wait.Until(() => Cluster.IsReady(ring) && (table = Cluster.Table(ring))?.Members.Length == members
                && table.Generation == Cluster.Ring(ring).Status.TableGeneration);
        }
        catch (Xunit.Sdk.TrueException)
        {
            Assert.Fail($"{ring} did not settle at {members}: {ConditionOf(ring, Condition.Ready)} "
                + string.Join(' ', table?.Members ?? []));
        }

        return table!;
    }

    /// <summary>The message with which the ring stalls for this reason.</summary>
    private protected async Task<string> StalledAsync(string ring, string reason)
    {
        await Wait.Until(() => ConditionOf(ring, Condition.Stalled)?.Reason == reason, $"{ring} stalls with {reason}");
        var status = Cluster.Ring(ring).Status;
        Assert.Equal([Condition.Stalled], status.Conditions!.Where(each => each.IsTrue).Select(each => each.Type));
        Assert.Equal(reason, status[Condition.Ready]!.Reason);
        return status[Condition.Stalled]!.Message;
    }
}

/// <summary>A real operator with an API endpoint of its own, so that a fault can hit it alone.</summary>
internal sealed class TestOperator(ApiEndpoint api, WebApplication host) : IAsyncDisposable
{
    private readonly HttpClient _http = new(new SocketsHttpHandler { UseProxy = false });

    public ApiEndpoint Api => api;

    public IServiceProvider Services => host.Services;

    /// <summary>All that it has asked, its Lease aside.</summary>
    public ConcurrentQueue<ApiRequest> Requests { get; } = new();

    public Func<ApiRequest, Task>? Before { get; set; }

    public Task StartAsync()
    {
        api.Before = request =>
        {
            if (request.Kind != ApiKind.Lease)
            {
                Requests.Enqueue(request);
            }

            return Before?.Invoke(request) ?? Task.CompletedTask;
        };
        return host.StartAsync();
    }

    public Task StopAsync() => host.StopAsync();

    public async Task<(int Status, string Body)> GetAsync(string path)
    {
        using var response = await _http.GetAsync(new Uri(host.Urls.Single() + path));
        return ((int)response.StatusCode, await response.Content.ReadAsStringAsync());
    }

    /// <summary>The value of the one series with this name, less its prefix, and these labels.</summary>
    public async Task<double?> MetricAsync(string name, params string[] labels) => (await GetAsync("/metrics")).Body.Split('\n')
        .Where(line => line.Split('{', ' ')[0] == $"ringoperator_{name}" && labels.All(line.Contains))
        .Select(line => (double?)double.Parse(line[(line.LastIndexOf('}') + 1)..].Split(' ')[1], CultureInfo.InvariantCulture))
        .SingleOrDefault();

    /// <summary>Returns once it has gone a while without a step or a request.</summary>
    public Task IdleAsync() => Wait.Until(async () =>
    {
        var before = (await MetricAsync("reconciles_total"), Requests.Count);
        await Task.Delay(250);
        return before == (await MetricAsync("reconciles_total"), Requests.Count);
    });

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        await host.DisposeAsync();
        await api.DisposeAsync();
        _http.Dispose();
    }
}
