using System.Net;
using System.Text.Json;

namespace RingOperator.Controller.Tests;

public sealed class RemovalGateTests : GuardTest
{
    private static readonly string[] DryRun = ["All"];

    [Fact]
    public async Task A_standby_refuses_an_eviction_says_how_to_override_and_records_it_once()
    {
        var standby = await StartLoneStandbyAsync();

        var refusal = await EvictAsync(standby, "kv-0");
        var recorded = Pod("kv-0");
        await EvictAsync(standby, "kv-0");

        Assert.StartsWith("The ShardRing kv cannot spare kv-0 yet.", refusal);
        Assert.Contains("kubectl -n default delete pod kv-0", refusal);
        Assert.Contains("spec.disruptions.guard", refusal);
        Assert.Equal(Remover.Eviction, recorded.Pod.Removal?.By);
        Assert.Equal(recorded, Pod("kv-0"));
    }

    [Fact]
    public async Task Only_the_workload_controllers_deletes_are_held()
    {
        var standby = await StartLoneStandbyAsync();

        foreach (var user in new[] { "admin", "system:node:a", "system:serviceaccount:kube-system:generic-garbage-collector" })
        {
            Assert.Null(await DeleteAsync(standby, "kv-0", user));
        }

        Assert.Null(Pod("kv-0").Pod.Removal);
        Assert.NotNull(await DeleteAsync(standby, "kv-0", StatefulSets));
        Assert.NotNull(await DeleteAsync(standby, "kv-1", "system:serviceaccount:kube-system:replicaset-controller"));
        Assert.Equal(Remover.Controller, Pod("kv-0").Pod.Removal?.By);
    }

    /// <summary>As when a running workload is put on a ring: only its rollout brings the sidecars.</summary>
    [Fact]
    public async Task A_ring_that_has_never_had_a_table_holds_nothing()
    {
        var standby = await StartLoneStandbyAsync();
        Assert.NotNull(await DeleteAsync(standby, "kv-0", StatefulSets));

        Cluster.Store.Delete(ApiKind.ConfigMap, TableView.KeyFor(Key("kv")));
        await standby.IdleAsync();
        Assert.NotNull(await DeleteAsync(standby, "kv-0", StatefulSets));
        Cluster.Patch(ApiKind.ShardRing, "kv", new { status = new { tableGeneration = 0 } }, status: true);

        await Wait.Until(async () => await DeleteAsync(standby, "kv-0", StatefulSets) is null);
    }

    [Fact]
    public async Task A_dry_run_is_refused_and_starts_nothing()
    {
        var standby = await StartLoneStandbyAsync();

        Assert.NotNull(await EvictAsync(standby, "kv-0", dryRun: true));
        Assert.NotNull(await EvictAsync(standby, "kv-0", deleteOptions: new { dryRun = DryRun }));

        Assert.DoesNotContain(standby.Requests, request => request.IsWrite && request.Kind == ApiKind.Pod);
    }

    [Fact]
    public async Task A_pod_in_no_guarded_ring_is_let_through_without_a_request()
    {
        CreateRing("stateless", 1);
        CreatePod("bystander", "other");
        var standby = await StartLoneStandbyAsync();

        Assert.Null(await EvictAsync(standby, "bystander"));
        Assert.Null(await EvictAsync(standby, "stateless-0"));

        Assert.DoesNotContain(standby.Requests, request => request.Key.Name is "bystander" or "stateless-0");
    }

    [Fact]
    public async Task A_grant_counts_as_it_is_now_and_not_as_it_is_cached()
    {
        var standby = await StartLoneStandbyAsync();
        standby.Api.HangWatches();

        Annotate(ApiKind.Pod, "kv-0", ShardRingApi.RemovalGrantedAnnotation, "true");

        Assert.Null(await EvictAsync(standby, "kv-0"));
        Assert.NotNull(await EvictAsync(standby, "kv-1"));
    }

    [Theory]
    [InlineData("""{"metadata": {"deletionTimestamp": "2030-01-01T00:00:00Z"}}""", false)]
    [InlineData("""{"status": {"phase": "Failed"}}""", true)]
    [InlineData("""{"status": {"conditions": []}}""", true)]
    public async Task A_ready_pod_outside_the_table_is_held_until_it_ends_or_turns_unready(string change, bool status)
    {
        var standby = await StartLoneStandbyAsync();
        CreatePod("newcomer", "kv");
        var labels = new Dictionary<string, string> { [ShardRingApi.GuardedLabel] = "kv" };
        Cluster.Patch(ApiKind.Pod, "newcomer", new { metadata = new { labels } });
        await Wait.Until(async () => await EvictAsync(standby, "newcomer") is not null);

        Cluster.Patch(ApiKind.Pod, "newcomer", JsonElement.Parse(change), status);

        Assert.Null(await EvictAsync(standby, "newcomer"));
    }

    [Fact]
    public async Task A_member_is_held_although_it_is_unready_and_has_no_label()
    {
        var standby = await StartLoneStandbyAsync();
        var labels = new Dictionary<string, string?> { [ShardRingApi.GuardedLabel] = null };
        Cluster.Patch(ApiKind.Pod, "kv-0", new { metadata = new { labels } });
        Cluster.Patch(ApiKind.Pod, "kv-0", new { status = new { conditions = Array.Empty<object>() } }, status: true);
        await standby.IdleAsync();

        Assert.NotNull(await EvictAsync(standby, "kv-0"));
    }

    [Theory]
    [InlineData("""{"metadata": {"deletionTimestamp": "2030-01-01T00:00:00Z"}}""")]
    [InlineData("""{"spec": {"disruptions": {"guard": false}}}""")]
    [InlineData("""{"spec": {"disruptions": {"guard": false}, "slots": 1000}}""")]
    public async Task A_ring_that_is_deleted_or_unguarded_holds_nothing_even_with_no_leader(string change)
    {
        var standby = await StartLoneStandbyAsync();
        Assert.NotNull(await EvictAsync(standby, "kv-0"));

        Cluster.Patch(ApiKind.ShardRing, "kv", JsonElement.Parse(change));

        await Wait.Until(async () => await EvictAsync(standby, "kv-0") is null);
    }

    [Fact]
    public async Task An_eviction_meant_for_an_earlier_pod_of_the_name_asks_nothing_of_the_ring()
    {
        var standby = await StartLoneStandbyAsync();

        Assert.Null(await EvictAsync(standby, "kv-0", deleteOptions: new { preconditions = new { uid = "earlier" } }));

        Assert.Null(Pod("kv-0").Pod.Removal);
    }

    [Theory]
    [InlineData("GET", false)]
    [InlineData("PATCH", false)]
    [InlineData("PATCH", true)]
    public async Task An_API_server_that_fails_or_hangs_lets_nothing_through(string method, bool hangs)
    {
        var standby = await StartLoneStandbyAsync();
        var hang = new Barrier();
        standby.Before = request => (request.Method, request.Key.Name) != (method, "kv-0") ? Task.CompletedTask
            : hangs ? hang.PassAsync()
            : throw new ApiException(HttpStatusCode.InternalServerError, "etcd is away");

        Assert.NotNull(await EvictAsync(standby, "kv-0"));

        Assert.Null(Pod("kv-0").Pod.Removal);
        hang.Open();
    }

    [Fact]
    public async Task A_replica_that_is_stopping_frees_its_Lease_and_goes_on_refusing()
    {
        CreateRing("kv", 2, stateful: true);
        var leader = await StartGuardAsync(adjust: webhook => webhook with { Linger = TimeSpan.FromSeconds(6) });
        await SettledAsync("kv", 2);

        var stopping = leader.StopAsync();
        await Wait.Until(() => Stored(ApiKind.Lease, ShardRingApi.DefaultLeaseName).Text("spec", "holderIdentity") is "");

        Assert.NotNull(await EvictAsync(leader, "kv-0"));
        Assert.NotNull(Pod("kv-0").Pod.Removal);
        await stopping;
    }

    [Theory]
    [InlineData("")]
    [InlineData("[]")]
    [InlineData("{}")]
    [InlineData("""{"request": {"uid": "1", "name": 5}}""")]
    public async Task What_is_no_review_is_a_bad_request(string body)
    {
        using var answer = await PostAsync(await StartGuardAsync(), new StringContent(body));

        Assert.Equal(HttpStatusCode.BadRequest, answer.StatusCode);
    }

    [Theory]
    [InlineData("Eviction", "Eviction", 9, false)]
    [InlineData("Eviction", "Eviction", 10, true)]
    [InlineData("Controller", "Controller", 9, false)]
    [InlineData("Controller", "Eviction", 0, true)]
    [InlineData("Eviction", "Controller", 59, false)]
    [InlineData("Eviction", "Controller", 60, true)]
    public void A_request_is_renewed_seldom_and_keeps_its_start(string first, string next, int secondsLater, bool renewed)
    {
        var recorded = new RemovalRequest(Enum.Parse<Remover>(first), DateTimeOffset.UnixEpoch, DateTimeOffset.UtcNow);
        var (by, now) = (Enum.Parse<Remover>(next), recorded.At.AddSeconds(secondsLater));

        Assert.Equal(renewed ? new(by, recorded.Since, now) : null, RemovalGate.Renewed(recorded, by, now));
    }

    /// <summary>A guarded ring, and a replica that never leads, so that nothing but the webhook writes.</summary>
    private async Task<TestOperator> StartLoneStandbyAsync()
    {
        await (await StartGuardedRingAsync()).StopAsync();
        Cluster.Patch(ApiKind.Lease, ShardRingApi.DefaultLeaseName, new { spec = new { holderIdentity = "absent" } });
        return await StartGuardAsync("b");
    }
}
