using System.Diagnostics;
using System.Net;

namespace RingOperator.Controller.Tests;

public sealed class LeaderElectionTests : ClusterTest
{
    private string? Holder => Stored(ApiKind.Lease, ShardRingApi.DefaultLeaseName).Text("spec", "holderIdentity");

    [Fact]
    public async Task A_standby_is_ready_writes_nothing_and_takes_over_as_soon_as_the_leader_stops()
    {
        CreateRing("kv", 2);
        var leader = await StartOperatorAsync("a");
        await SettledAsync("kv", 2);
        var standby = await StartOperatorAsync("b");
        await Wait.Until(async () => (await standby.GetAsync("/readyz")).Status == 200);
        Cluster.Scale("kv", 3);
        await SettledAsync("kv", 3);
        Assert.Equal((1, 0), (await leader.MetricAsync("leader"), await standby.MetricAsync("leader")));
        Assert.DoesNotContain(standby.Requests, request => request.IsWrite);

        await leader.StopAsync();
        Cluster.Scale("kv", 4);

        await SettledAsync("kv", 4);
        Assert.Equal("b", Holder);
    }

    [Fact]
    public async Task A_leader_that_cannot_renew_stops_acting_and_leads_again_once_it_can()
    {
        CreateRing("kv", 2);
        var only = await StartOperatorAsync(adjust: ShortLease);
        await SettledAsync("kv", 2);

        only.Before = RefuseLease;
        await Wait.Until(async () => await only.MetricAsync("leader") == 0);
        Cluster.Scale("kv", 3);
        await only.IdleAsync();
        Assert.Equal(2, ReplicasOf("kv"));

        only.Before = null;
        await SettledAsync("kv", 3);
    }

    [Fact]
    public async Task A_Lease_whose_holder_fell_silent_is_taken_only_after_its_duration_whatever_its_clock_said()
    {
        var spec = new { holderIdentity = "dead", leaseDurationSeconds = 1, renewTime = "2001-01-01T00:00:00.000000Z" };
        Cluster.Create(ApiKind.Lease, ShardRingApi.DefaultLeaseName, new { spec });
        var clock = Stopwatch.StartNew();

        await StartOperatorAsync("b");

        await Wait.Until(() => Holder == "b");
        Assert.True(clock.Elapsed >= TimeSpan.FromSeconds(1), $"Taken after {clock.Elapsed}.");
    }

    [Theory]
    [InlineData("ConfigMap")]
    [InlineData("StatefulSet")]
    public async Task A_deposed_leaders_write_fails_when_it_arrives_after_its_successor_has_acted(string kind)
    {
        CreateRing("kv", 3);
        var deposed = await StartOperatorAsync("a");
        await SettledAsync("kv", 3);
        var (frozen, taken) = (new Barrier(), 0);
        deposed.Api.After = request =>
            Task.FromResult(Interlocked.Add(ref taken, request.IsWrite && request.Kind.Name == kind ? 1 : 0));
        deposed.Before = request => request.IsWrite && request.Kind.Name == kind ? frozen.PassAsync() : Task.CompletedTask;
        Cluster.Scale("kv", 2);
        await frozen.Reached;

        // It still believes that it leads, as after a long pause, while another grows the ring.
        await StartOperatorAsync("b", options => options with { Lease = Key("successor") });
        Cluster.Scale("kv", 4);
        var table = await SettledAsync("kv", 4);
        var version = Cluster.Store.Version;
        frozen.Open();
        await deposed.IdleAsync();

        Assert.Equal(0, taken);
        Assert.DoesNotContain(Cluster.Store.Since(version).Changes, change => change.Kind.Name == kind);
        Assert.Equal((4, table.Generation), (ReplicasOf("kv"), Cluster.Table("kv")!.Generation));
    }

    private static ControllerOptions ShortLease(ControllerOptions options) =>
        options with { LeaseTiming = options.LeaseTiming with { Duration = TimeSpan.FromSeconds(2) } };

    private static Task RefuseLease(ApiRequest request) =>
        request.Kind == ApiKind.Lease ? throw new ApiException(HttpStatusCode.ServiceUnavailable, "no") : Task.CompletedTask;
}
