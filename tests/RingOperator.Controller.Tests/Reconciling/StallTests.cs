using System.Net;
using System.Security.Cryptography;
using System.Text;
using Microsoft.Extensions.Logging.Abstractions;

namespace RingOperator.Controller.Tests;

public sealed class StallTests : ClusterTest
{
    [Fact]
    public async Task A_table_that_would_not_fit_its_ConfigMap_is_not_sent_and_the_last_one_stays()
    {
        CreateRing("kv", 2);
        var leader = await StartOperatorAsync();
        var table = await SettledAsync("kv", 2);
        leader.Requests.Clear();

        // Only this stand-in allows such a label. It spares the test the ten thousand members that it would take.
        var bulk = new byte[1 << 20];
        new Random(1).NextBytes(bulk);
        var labels = new Dictionary<string, string> { ["topology.kubernetes.io/zone"] = Convert.ToHexString(bulk) };
        Cluster.Patch(ApiKind.Pod, "kv-0", new { metadata = new { labels } });

        Assert.Contains("Lower spec.placement.vnodesPerMember or replicationFactor", await StalledAsync("kv", "TableTooLarge"));
        Assert.DoesNotContain(leader.Requests, request => request.IsWrite && request.Kind == ApiKind.ConfigMap);
        Assert.Equal(table.ToJson(), Cluster.Table("kv")!.ToJson());
    }

    [Fact]
    public async Task A_ring_without_its_workload_stalls_until_there_is_one()
    {
        CreateRingOn("kv", "kv", 2);
        await StartOperatorAsync();

        Assert.Contains("no StatefulSet kv", await StalledAloneAsync("kv", "WorkloadNotFound"));
        await Wait.Until(() => Events("WorkloadNotFound") is [var only] && only.Text("type") == "Warning");

        Cluster.CreateStatefulSet("kv", 2);
        await SettledAsync("kv", 2);
    }

    [Fact]
    public async Task Of_two_rings_on_one_workload_the_newer_stalls_until_the_older_is_deleted()
    {
        CreateRing("older", 2);
        CreateRingOn("newer", "older", 5);
        await StartOperatorAsync();

        Assert.Contains("ShardRing older", await StalledAloneAsync("newer", "WorkloadInUse"));
        await SettledAsync("older", 2);
        Assert.Null(Cluster.Table("newer"));

        Cluster.Store.Delete(ApiKind.ShardRing, Key("older"));
        await SettledAsync("newer", 5);
    }

    [Fact]
    public async Task A_foreign_ConfigMap_is_left_as_it_is_and_stalls_the_ring_until_it_is_gone()
    {
        var foreign = Cluster.Create(ApiKind.ConfigMap, "kv-routing", new { data = new { routes = "mine" } });
        CreateRing("kv", 2);
        await StartOperatorAsync();

        Assert.Contains("kv-routing", await StalledAloneAsync("kv", "ForeignConfigMap"));
        Assert.Equal(foreign.ToString(), Stored(ApiKind.ConfigMap, "kv-routing").ToString());

        Cluster.Store.Delete(ApiKind.ConfigMap, Key("kv-routing"));
        await SettledAsync("kv", 2);
    }

    [Fact]
    public async Task A_ring_that_will_not_parse_stalls_and_keeps_its_table_and_its_figures()
    {
        CreateRing("kv", 2);
        await StartOperatorAsync();
        var table = await SettledAsync("kv", 2);

        Cluster.Patch(ApiKind.ShardRing, "kv", new { spec = new { replicas = 5, failover = new { after = "soon" } } });

        Assert.StartsWith("spec.failover.after is \"soon\"", await StalledAloneAsync("kv", "InvalidSpec"));
        var ring = Cluster.Ring("kv");
        Assert.Equal(table.ToJson(), Cluster.Table("kv")!.ToJson());
        Assert.Equal(
            (ring.Generation, table.Generation, 2, "app=kv"),
            (ring.Status.ObservedGeneration, ring.Status.TableGeneration, ring.Status.Replicas, ring.Status.Selector));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_table_of_a_newer_format_is_never_overwritten(bool packed)
    {
        const string Newer = """{"shape": {"format": 1}, "format": 2}""";
        var gzipped = packed ? TableJson.Gzip(Encoding.UTF8.GetBytes(Newer)) : null;
        var stored = Cluster.Create(ApiKind.ConfigMap, "kv-routing", new
        {
            metadata = new { labels = new Dictionary<string, string> { [ShardRingApi.RingLabel] = "kv" } },
            data = new Dictionary<string, string?> { [TableConfigMap.TextKey] = packed ? null : Newer },
            binaryData = new Dictionary<string, byte[]?> { [TableConfigMap.PackedKey] = gzipped },
        });
        CreateRing("kv", 2);
        await StartOperatorAsync();

        Assert.Contains("format 2", await StalledAloneAsync("kv", "TableTooNew"));
        Assert.Equal(stored.ToString(), Stored(ApiKind.ConfigMap, "kv-routing").ToString());
    }

    [Fact]
    public async Task A_write_that_the_API_server_refuses_shows_in_the_status_and_is_tried_again()
    {
        CreateRing("kv", 2);
        var leader = await StartOperatorAsync();
        await SettledAsync("kv", 2);
        leader.Before = request => request is { IsWrite: true, Key.Name: "kv-routing" }
            ? throw new ApiException(HttpStatusCode.Forbidden, "denied by policy")
            : Task.CompletedTask;

        Cluster.Scale("kv", 3);

        Assert.Contains("denied by policy", await StalledAloneAsync("kv", "RequestRefused"));
        leader.Before = null;
        await SettledAsync("kv", 3);
    }

    [Fact]
    public async Task A_table_too_large_for_a_ConfigMap_is_refused_before_anything_is_written()
    {
        CreateRing("kv", 2);
        var workload = WorkloadView.From(ApiKind.StatefulSet, Stored(ApiKind.StatefulSet, "kv"));
        var ring = Cluster.Ring("kv");
        var noise = Convert.ToBase64String(RandomNumberGenerator.GetBytes(TableConfigMap.MaxBytes));
        var table = new RoutingTable("default/kv", 1, KeyHash.Xxh3, 1, [new("kv-0", noise)], [[0]], [1], []);
        using var api = new ApiClient(new() { Host = Cluster.Api.Address.ToString() });
        using var metrics = new RingMetrics(TimeProvider.System);
        var watches = InMemoryCluster.OperatorAt(Cluster.Api, "a").Watches;
        var writer = new RingWriter(new(api, watches, NullLogger.Instance), api, metrics);

        var stall = await Assert.ThrowsAsync<StallException>(() => writer.ApplyAsync(
            new(ring, ring.Spec!, workload, null),
            new("default/kv", ring.Spec!, workload.Workload, [], null),
            new(new()) { ClaimReplicas = 3, Table = table },
            new("uid", null!, null!, null!, null!),
            new(),
            CancellationToken.None));

        Assert.Contains("spec.placement.vnodesPerMember", stall.Message);
        Assert.Equal((2, false), (ReplicasOf("kv"), Stored(ApiKind.ConfigMap, "kv-routing").Exists()));
    }

    /// <summary>Also shows that another ring is served meanwhile.</summary>
    private async Task<string> StalledAloneAsync(string ring, string reason)
    {
        await StalledAsync(ring, reason);
        CreateRing("bystander", 2);
        await SettledAsync("bystander", 2);
        return await StalledAsync(ring, reason);
    }
}
