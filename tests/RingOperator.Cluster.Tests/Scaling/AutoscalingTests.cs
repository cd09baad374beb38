using System.Text.Json.Nodes;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Node)]
public sealed class AutoscalingTests(ITestOutputHelper output)
{
    private const string OperatorAccount = $"system:serviceaccount:{Sandbox.OperatorNamespace}:ring-operator";

    [Theory]
    [InlineData("kv-store", true)]
    [InlineData("grpc-store", false)]
    [InlineData("python-store", false)]
    public Task An_autoscaler_takes_the_ring_from_3_to_6_to_2_and_nothing_is_lost(string example, bool byLoad) =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var ring = await new KvExample { Variant = example }.DeployAsync(sandbox);
            var watcher = sandbox.Own(new RingWatcher(sandbox, ring));
            var metrics = byLoad ? await MetricsApi.StartAsync(sandbox) : null;
            var three = await ring.SettledAsync(3);
            var load = await Load.StartAsync(sandbox, keys: 20_000, grpc: example == "grpc-store");

            await (metrics is null ? Autoscaler.PinAsync(sandbox, 6) : Autoscaler.FollowRequestsAsync(sandbox, 2, 6));
            var six = await ring.SettledAsync(6);
            await (metrics is null ? Autoscaler.PinAsync(sandbox, 2) : LullAsync(sandbox, ring, load, metrics, until: 2));
            var two = await ring.SettledAsync(2);
            await AssertNothingLostAsync(sandbox, load, podsLeft: 2);

            Assert.All([three, six, two], table => Balance.AssertEven(table));
            var history = await AssertSafeAsync(watcher);
            Assert.Equal(["kv-2", "kv-3", "kv-4", "kv-5"], history.Deletions.Select(pod => pod.Name).Order());
            AssertLeastMoved(sandbox, history, three, six);
            AssertLeastMoved(sandbox, history, six, two);

            var writes = (await sandbox.AuditAsync()).Where(request => request.IsWrite).ToList();
            Assert.Equal([OperatorAccount], writes.Select(write => write.User).Distinct());
            Assert.InRange(writes.Count(write => write.Resource == "configmaps"), history.Tables.Count, int.MaxValue);
        });

    [Fact]
    public Task A_deployment_with_two_copies_scales_up_and_down_and_loses_nothing() => Sandbox.RunAsync(output, async sandbox =>
    {
        var ring = await new KvExample { Workload = WorkloadKind.Deployment, ReplicationFactor = 2 }.DeployAsync(sandbox);
        var watcher = sandbox.Own(new RingWatcher(sandbox, ring));
        await ring.SettledAsync(3);
        var load = await Load.StartAsync(sandbox, keys: 5_000);

        foreach (var replicas in new[] { 4, 2 })
        {
            await ring.ScaleAsync(replicas);
            Balance.AssertEven(await ring.SettledAsync(replicas), replicationFactor: 2);
        }

        await AssertNothingLostAsync(sandbox, load, podsLeft: 2);
        Assert.Equal(2, (await AssertSafeAsync(watcher)).Deletions.Count);
    });

    /// <summary>The control: the client and its checks must notice when slots move and their data does not.</summary>
    [Fact]
    public Task Without_handoff_the_same_checks_find_lost_writes() => Sandbox.RunAsync(output, async sandbox =>
    {
        var example = new KvExample
        {
            Replicas = 1,
            Edit = (ring, _) => ring["handoff"] = new JsonObject { ["driver"] = "None" },
        };
        var ring = await example.DeployAsync(sandbox);
        await ring.SettledAsync(1);
        var load = await Load.StartAsync(sandbox, keys: 1_000);

        await ring.ScaleAsync(2);
        await ring.SettledAsync(2);

        var lost = Linearizability.Violations(await load.FinishAsync()).Count();
        sandbox.Say($"{lost} keys lost a write, as they should.");
        Assert.NotEqual(0, lost);
    });

    /// <summary>Once the HPA has decided it is removed, so that the full load can come back for the drain.</summary>
    private static async Task LullAsync(Sandbox sandbox, Ring ring, Load load, MetricsApi metrics, int until)
    {
        load.Quiet = true;
        await Eventually.ReadAsync($"the HPA to ask for {until} members", ring.ReadAsync, state => state.Replicas == until);

        // A deleted HPA still acts on a reading that it had asked for.
        await Task.WhenAll(sandbox.KubectlAsync("delete", "hpa", "kv"), metrics.StopAsync());
        load.Quiet = false;

        // An HPA also scales for its bounds alone, and then gives another reason.
        string[] reasons = ["6; reason: pods metric ring_requests_per_second above", $"{until}; reason: All metrics below"];
        await Eventually.ReadAsync(
            "the HPA to name the metric as its reason, both ways",
            () => sandbox.KubectlAsync("get", "events", "--field-selector=reason=SuccessfulRescale"),
            events => reasons.All(events.Contains));
    }

    /// <summary>The load runs until the leavers are gone, since their last moments are when connections break.</summary>
    private static async Task AssertNothingLostAsync(Sandbox sandbox, Load load, int podsLeft)
    {
        await Eventually.ReadAsync(
            $"only {podsLeft} pods to be left", async () => (await sandbox.PodsAsync()).Count, pods => pods == podsLeft);
        sandbox.Say("The drained pods are gone.");
        var operations = await load.FinishAsync();
        Expect.None("failed requests", operations.Where(operation => operation.Error is not null));
        Expect.None("lost writes or stale reads", Linearizability.Violations(operations));
    }

    private static async Task<RingHistory> AssertSafeAsync(RingWatcher watcher)
    {
        var history = await watcher.HistoryAsync();
        Assert.True(watcher.SawEverything, "A watch broke, so the history has gaps.");
        Expect.None("counters that went back", history.CountersThatWentBack());
        Expect.None("pods deleted too soon", history.PodsDeletedTooSoon());
        Expect.None("restarted containers", watcher.Restarts);
        return history;
    }

    private static void AssertLeastMoved(Sandbox sandbox, RingHistory history, RoutingTable from, RoutingTable to)
    {
        var (moved, least) = (history.SlotsCopied(from, to), Balance.LeastSlotsToMove(from, to));
        sandbox.Say($"Generations {from.Generation} to {to.Generation} moved {moved:N0} of {to.Slots:N0} slots; "
            + $"the least possible is {least:N0}.");
        Assert.InRange(moved, least, (least * 1.01) + (2 * to.SlotsPerVnode()));
    }
}
