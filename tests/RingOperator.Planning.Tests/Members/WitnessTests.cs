using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Tests;

public sealed class WitnessTests
{
    private static readonly RingSpec Spec = new(new(WorkloadKind.StatefulSet, "app"))
    {
        Handoff = new() { Driver = HandoffDriver.External },
        Failover = new() { Policy = FailoverPolicy.Lease },
    };

    [Fact]
    public void Witnesses_are_on_other_nodes_and_in_other_zones_and_share_the_work()
    {
        string[] places = ["a1", "a1", "a2", "b1", "b1", "c1"];

        var members = Settle(places).Members;

        Assert.All(members, member => Assert.Equal((2, 2), (member.Witnesses!.Names.Length, member.Witnesses.Sworn)));
        Assert.All(
            members, member => Assert.DoesNotContain(member.Witnesses!.Names, name => PlaceOf(name)[0] == member.Zone![0]));
        Assert.InRange(members.SelectMany(member => member.Witnesses!.Names).CountBy(name => name).Max(duty => duty.Value), 2, 3);

        string PlaceOf(string name) => places[name[^1] - '0'];
    }

    [Fact]
    public void A_witness_on_the_same_node_gives_way_and_its_successor_counts_once_the_member_has_read_of_it()
    {
        var table = Settle("a1", "a1", "b1");
        Assert.Equal(new(["app-2", "app-1"], Sworn: 2), table.Members[0].Witnesses);

        string[] places = ["a1", "a1", "b1", "c1"];
        var next = Step(table, table.Generation, places)!;
        Assert.Equal(new(["app-2", "app-3"], Sworn: 1), next.Members[0].Witnesses);
        Assert.Equal(1, (Step(next, table.Generation, places) ?? next).Members[0].Witnesses!.Sworn);
        Assert.Equal(2, Step(next, next.Generation, places)!.Members[0].Witnesses!.Sworn);
    }

    [Fact]
    public void A_member_that_is_alone_needs_no_lease() => Assert.Null(Settle("a1").Members.Single().Witnesses);

    private static RoutingTable Settle(params string[] places)
    {
        var table = Step(null, generation: 0, places)!;
        while (Step(table, table.Generation, places) is { } next)
        {
            table = next;
        }

        return table;
    }

    /// <param name="places">Each pod's node, whose letter is its zone.</param>
    private static RoutingTable? Step(RoutingTable? table, long generation, string[] places)
    {
        var pods = places.Select((place, index) => new Pod($"app-{index}", $"uid-{index}")
        {
            Address = $"10.0.0.{index}:7400",
            Node = place,
            Zone = place[..1],
            Ready = true,
            Running = true,
            Report = new MemberReport(
                "default/app", $"uid-{index}", "1", generation, Fenced: false, Dropping: false, [],
                new($"journal-{index}", "instance", DateTimeOffset.UnixEpoch)),
        });
        return RingStep.Next(new("default/app", Spec, new(places.Length), [.. pods], table), DateTimeOffset.UnixEpoch).Table;
    }
}
