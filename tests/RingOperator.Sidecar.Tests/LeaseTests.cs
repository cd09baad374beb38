using System.Net;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing;

namespace RingOperator.Sidecar.Tests;

/// <summary>Leases over real HTTP. Their logic under faults is the simulation's subject.</summary>
public sealed class LeaseTests
{
    [Fact]
    public async Task A_primary_that_is_down_in_its_replicas_table_has_stopped_serving_when_the_replica_reports_it()
    {
        await using var bench = new Bench();
        var primary = await bench.AddAsync(options => options with { Limits = new() { HoldTimeout = TimeSpan.FromSeconds(2) } });
        var replica = await bench.AddAsync();
        bench.Publish(bench.Table([0, 1], leases: true));
        await Bench.Eventually(() => primary.View.ForRequest(0, 0) == Verdict.Serve);
        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(primary, "a", "1"));

        static Member Down(Member member) => member.Name == "kv-0" ? member with { State = MemberState.Down } : member;
        bench.Publish(bench.Table([0, 1], leases: true, edit: Down), replica);
        await Bench.Eventually(() => replica.View.ToReport().LeasesEnded);

        Assert.Equal(Verdict.Hold, primary.View.ForRequest(0, 0));
        Assert.Equal(["kv-0"], replica.View.ToReport().Unheard!.Value.Select(unheard => unheard.Member));
        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await bench.GetAsync(primary, "a")).Status);
    }

    [Fact]
    public async Task A_member_that_was_down_gets_a_lease_only_once_it_has_read_what_became_of_its_vnodes()
    {
        await using var bench = new Bench();
        var (primary, replica) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Table([0, 1], leases: true);
        bench.Publish(bench.Table([0, 1], leases: true, edit: member => member with { Revived = 2 }), replica);
        var (grantor, key) = (new LeaseGrantor(replica.Local), primary.Key.Fingerprint);

        Assert.Equal(
            (false, true, false),
            (grantor.Grant("kv-0", 1, key), grantor.Grant("kv-0", 2, key), grantor.Grant("kv-0", 2, replica.Key.Fingerprint)));
    }
}
