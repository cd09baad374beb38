namespace RingOperator.Controller.Tests;

public sealed class HandoffTests : ClusterTest
{
    [Fact]
    public async Task Replicas_are_lowered_only_past_drained_pods_also_when_the_leader_changes_meanwhile()
    {
        var (client, leader, imports) = await StartAsync(3);
        using var traffic = new CancellationTokenSource();
        var churn = client.ChurnAsync(traffic.Token);

        Cluster.Scale("kv", 2);
        await imports.Reached;
        await leader.StopAsync();
        await StartOperatorAsync("b");
        Assert.Equal(3, ReplicasOf("kv"));
        imports.Open();
        await SettledAsync("kv", 2);
        await traffic.CancelAsync();
        await churn;

        Assert.Equal(2, ReplicasOf("kv"));
        await AssertNothingLostAsync(client);
    }

    [Fact]
    public async Task A_scale_change_in_mid_handoff_plans_on_from_where_things_stand()
    {
        var (client, _, imports) = await StartAsync(2);
        Cluster.Scale("kv", 4);
        await imports.Reached;
        await Wait.Until(
            () => Cluster.Table("kv") is { } table && table.Moves.Any(move => table.Members[move.Target].Name == "kv-3"));

        Cluster.Scale("kv", 3);
        await Wait.Until(() => Cluster.Ring("kv") is var ring && ring.Status.ObservedGeneration == ring.Generation);
        imports.Open();

        var settled = await SettledAsync("kv", 3);
        Assert.Equal([5, 5, 6], settled.Owners.CountBy(owners => owners[0]).Select(share => share.Value).Order());
        await AssertNothingLostAsync(client);
    }

    [Fact]
    public async Task A_pod_without_a_sidecar_is_named_in_the_status()
    {
        // Something listens on its admin port, but it is no sidecar.
        CreateRing("kv", 0, stateful: true);
        CreatePod("kv-0", "kv");
        var ports = new[] { new { name = SidecarApi.AdminPortName, containerPort = Cluster.Api.Address.Port } };
        Cluster.Patch(ApiKind.Pod, "kv-0", new { spec = new { containers = new[] { new { name = "app", ports } } } });

        await StartOperatorAsync();

        await Wait.Until(() => ConditionOf("kv", Condition.Ready)?.Reason == "SidecarUnreachable");
        Assert.Matches("kv-0.*answered 404", ConditionOf("kv", Condition.Ready)!.Message);
    }

    [Fact]
    public async Task Losing_the_only_copy_shows_in_the_status_an_Event_and_the_metrics()
    {
        var (client, leader, imports) = await StartAsync(2);
        client.Dispose();
        imports.Open();
        var before = Cluster.Table("kv")!;
        var slots = Enumerable.Range(0, before.Slots).Count(slot => before.PrimaryOf(slot)!.Name == "kv-1");

        Cluster.Store.Delete(ApiKind.Pod, Key("kv-1"));

        await Wait.Until(() => ConditionOf("kv", Condition.Degraded)?.Reason == "DataLost" && Events("DataLost").Count == 1);
        Assert.Equal(
            (slots, slots), (Cluster.Ring("kv").Status.LastLoss!.Slots, await leader.MetricAsync("ring_lost_slots_total")));
    }

    /// <summary>A settled ring with keys in it, whose imports wait at the barrier.</summary>
    private async Task<(CheckedClient Client, TestOperator Leader, Barrier Imports)> StartAsync(int replicas)
    {
        CreateRing("kv", replicas, stateful: true);
        var leader = await StartOperatorAsync();
        await SettledAsync("kv", replicas);
        var (client, imports) = (new CheckedClient(() => Cluster.Kubelet.Endpoints), new Barrier());
        await client.FillAsync(200, CancellationToken.None);
        Cluster.Tap = async (_, context, next) =>
        {
            await (context.Request.Path == "/_ring/import" ? imports.PassAsync() : Task.CompletedTask);
            await next(context);
        };
        return (client, leader, imports);
    }

    /// <summary>
    /// Reads every key, and replays the cluster's history to see that no pod was told to stop while it had a part.
    /// </summary>
    private async Task AssertNothingLostAsync(CheckedClient client)
    {
        using (client)
        {
            Assert.Equal((0, null), (await client.CountLostAsync(), client.FirstFault));
        }

        RoutingTable? table = null;
        var stopped = 0;
        foreach (var change in Cluster.Store.Since(0).Changes.Where(change => change.After is not null))
        {
            table = change.Kind == ApiKind.ConfigMap ? TableView.From(change.After!.Value).Table : table;
            if (change.Kind == ApiKind.Pod && ObjectMeta.From(change.After!.Value).Deleting)
            {
                var index = table!.IndexOf(change.Key.Name);
                Assert.DoesNotContain(
                    index, table.Owners.SelectMany(owners => owners).Concat(table.Moves.Select(move => move.Target)));
                stopped++;
            }
        }

        Assert.NotEqual(0, stopped);
    }
}
