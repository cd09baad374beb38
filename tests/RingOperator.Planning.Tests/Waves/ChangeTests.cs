using RingOperator.Planning.Drafting;
using RingOperator.Planning.Spec;
using RingOperator.Planning.Waves;
using RingOperator.Routing;

namespace RingOperator.Planning.Tests;

public sealed class ChangeTests
{
    [Theory]
    [InlineData(null, true)]
    [InlineData(1L, false)]
    public void A_repair_brings_a_new_primary_only_if_the_replicas_would_hear_of_it(long? unread, bool promotes)
    {
        var table = new RoutingTable(
            "default/kv", 2, KeyHash.Xxh3, 1, [new("kv-0"), new("kv-1") { Unread = unread }, new("kv-2")], [[0, 1]], [1], []);
        var draft = new Draft(new(table.Ring, new(new(WorkloadKind.StatefulSet, "kv")), new(3), [], table), default);

        var change = Change.Towards(draft, vnode: 0, goal: [2, 0, 1])!;

        Assert.Equal(("kv-2", promotes), (change.Target!.Name, change.Promote));
    }
}
