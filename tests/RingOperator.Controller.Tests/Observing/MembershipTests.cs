using System.Text.Json;

namespace RingOperator.Controller.Tests;

public sealed class MembershipTests : ClusterTest
{
    [Fact]
    public async Task Members_are_the_owned_pods_and_matching_ownerless_ones_with_the_zone_of_their_label_or_node()
    {
        var zone = new Dictionary<string, string> { ["topology.kubernetes.io/zone"] = "of-node" };
        Cluster.Create(ApiKind.Node, "n", new { metadata = new { labels = zone } });
        var set = CreateDeployment(replicas: 2);
        CreatePod("owned", "web", set, nodeName: "n");
        CreatePod("by-hand", "web", nodeName: "n");
        CreatePod("unrelated", "other");
        CreatePod("someone-elses", "web", Cluster.Create(ApiKind.ReplicaSet, "other", new { }));
        zone["topology.kubernetes.io/zone"] = "of-pod";
        Cluster.Patch(ApiKind.Pod, "by-hand", new { metadata = new { labels = zone } });

        await StartOperatorAsync();

        var table = await SettledAsync("web", 2);
        Assert.Equal([("by-hand", "of-pod"), ("owned", "of-node")], table.Members.Select(each => (each.Name, each.Zone)).Order());
    }

    [Theory]
    [InlineData(false, 2, "ZonesUnknown")]
    [InlineData(false, 1, "NotDegraded")]
    [InlineData(true, 2, "NotDegraded")]
    public async Task Copies_that_lack_zones_because_no_nodes_are_read_degrade_the_ring(bool nodes, int copies, string reason)
    {
        var set = CreateDeployment(replicas: 2);
        CreatePod("one", "web", set, nodeName: "n");
        CreatePod("two", "web", set, nodeName: "n");
        Cluster.Patch(ApiKind.ShardRing, "web", new { spec = new { placement = new { replicationFactor = copies } } });

        var running = await StartOperatorAsync(adjust: options => options with { WatchNodes = nodes });

        await SettledAsync("web", 2);
        Assert.Equal(reason, ConditionOf("web", Condition.Degraded)!.Reason);
        Assert.Equal(nodes, running.Requests.Any(request => request.Kind == ApiKind.Node));
    }

    [Fact]
    public async Task A_ring_of_the_External_kind_is_not_founded_while_a_pod_of_an_earlier_workload_is_stopping()
    {
        CreateDeployment(replicas: 1);
        Cluster.Patch(ApiKind.ShardRing, "web", new { spec = new { handoff = new { driver = "External" } } });
        CreatePod("old", "web", Cluster.Create(ApiKind.ReplicaSet, "deleted", new { }));
        Cluster.Patch(ApiKind.Pod, "old", new { metadata = new { deletionTimestamp = "2026-01-01T00:00:00Z" } });

        var running = await StartOperatorAsync();
        await Wait.Until(() => ConditionOf("web", Condition.Ready)?.Reason == "AwaitingEarlierPods");
        await running.IdleAsync();
        Assert.Null(Cluster.Table("web"));

        Cluster.Store.Delete(ApiKind.Pod, Key("old"));
        await Wait.Until(() => Cluster.Table("web") is not null);
    }

    [Fact]
    public async Task A_member_that_a_new_leaders_cache_has_not_seen_yet_is_not_taken_for_gone()
    {
        CreateRing("kv", 2);
        var first = await StartOperatorAsync("a");
        await SettledAsync("kv", 2);
        var lagging = new Barrier();
        var second = await StartOperatorAsync(
            "b", before: request => request.IsWatch && request.Kind == ApiKind.Pod ? lagging.PassAsync() : Task.CompletedTask);
        await lagging.Reached;
        Cluster.Scale("kv", 3);
        var table = await SettledAsync("kv", 3);

        await first.StopAsync();
        await Wait.Until(async () => await second.MetricAsync("reconciles_total") > 0);

        Assert.Contains(second.Requests, request => request.Kind == ApiKind.Pod && request.Key.Name == "kv-2");
        Assert.Equal(table.ToJson(), Cluster.Table("kv")!.ToJson());
        lagging.Open();
    }

    [Fact]
    public async Task A_pod_that_the_cache_saw_deleted_is_replaced_without_asking_the_API_server()
    {
        CreateRing("kv", 3);
        var leader = await StartOperatorAsync();
        var old = (await SettledAsync("kv", 3)).Members.Single(member => member.Name == "kv-1");

        Cluster.Store.Delete(ApiKind.Pod, Key("kv-1"));

        await Wait.Until(() => Cluster.Table("kv")!.Members.Any(member => member.Name == "kv-1" && member.Uid != old.Uid));
        Assert.DoesNotContain(leader.Requests, request => request.Kind == ApiKind.Pod && request.Key.Name != "");
    }

    [Fact]
    public async Task A_member_relabelled_out_of_its_workload_drains_and_makes_room_for_its_replacement()
    {
        var set = CreateDeployment(replicas: 2);
        CreatePod("a", "web", set);
        CreatePod("b", "web", set);
        await StartOperatorAsync();
        await SettledAsync("web", 2);

        Cluster.Patch(
            ApiKind.Pod, "b", new { metadata = new { labels = new { app = "quarantine" }, ownerReferences = OwnedBy(null) } });
        CreatePod("c", "web", set);
        await Wait.Until(
            () => Cluster.Table("web")!.Members.Count(each => each is { State: MemberState.Active, Name: not "b" }) == 2);
        await Wait.Until(() => Cluster.Table("web")!.Members.Any(member => member is { Name: "b", State: MemberState.Drained }));
        Assert.Empty(Events("FailedOver"));
        Cluster.Store.Delete(ApiKind.Pod, Key("b"));

        Assert.Equal(["a", "c"], (await SettledAsync("web", 2)).Members.Select(member => member.Name).Order());
    }

    [Fact]
    public async Task A_retired_pod_gets_a_low_deletion_cost_before_its_Deployment_shrinks_and_loses_it_if_it_returns()
    {
        var set = CreateDeployment(replicas: 3);
        Array.ForEach(["a", "b", "c"], name => CreatePod(name, "web", set));
        await StartOperatorAsync();
        await SettledAsync("web", 3);
        string[] Marked() => [.. Cluster.Store.List(ApiKind.Pod).Items.Select(PodView.From)
            .Where(pod => pod.MarkedForRemoval).Select(pod => pod.Pod.Name)];

        Cluster.Scale("web", 2);
        await Wait.Until(() => Stored(ApiKind.Deployment, "web").Number("spec", "replicas") == 2);

        var retired = Cluster.Table("web")!.Members.Single(member => member.State == MemberState.Retired).Name;
        Assert.Equal([retired], Marked());
        var lowered = Cluster.Store.Since(0).Changes
            .First(change => change.Kind == ApiKind.Deployment && change.After?.Number("spec", "replicas") == 2);
        Assert.True(ObjectMeta.IsLater($"{lowered.Version}", ObjectMeta.VersionOf(Stored(ApiKind.Pod, retired))));

        Cluster.Scale("web", 3);
        await Wait.Until(() => Marked() is []);
    }

    [Fact]
    public async Task A_bad_weight_is_one_warning_on_its_pod_and_the_ring_carries_on()
    {
        CreateRing("kv", 2);
        await StartOperatorAsync();
        await SettledAsync("kv", 2);

        Annotate(ApiKind.Pod, "kv-0", ShardRingApi.WeightAnnotation, "heavy");
        Annotate(ApiKind.Pod, "kv-1", ShardRingApi.WeightAnnotation, "2");
        Cluster.Scale("kv", 3);

        Assert.Equal([1, 2, 1], (await SettledAsync("kv", 3)).Members.OrderBy(each => each.Name).Select(each => each.Weight));
        await Wait.Until(() => Events("MemberJoined").Count == 3 && Events("InvalidWeight").Count > 0);
        var warning = Assert.Single(Events("InvalidWeight"));
        Assert.Equal(
            ("Warning", "kv-0", 1), (warning.Text("type"), warning.Text("involvedObject", "name"), warning.Number("count")));
    }

    /// <summary>The Deployment web with its ring. Returns its ReplicaSet.</summary>
    private JsonElement CreateDeployment(int replicas)
    {
        var deployment = Cluster.Create(ApiKind.Deployment, "web", new
        {
            spec = new { replicas, selector = new { matchLabels = new { app = "web" } } },
            status = new { observedGeneration = int.MaxValue },
        });
        CreateRingOn("web", "web", replicas, kind: "Deployment");
        return Cluster.Create(ApiKind.ReplicaSet, "web-1", new { metadata = new { ownerReferences = OwnedBy(deployment) } });
    }
}
