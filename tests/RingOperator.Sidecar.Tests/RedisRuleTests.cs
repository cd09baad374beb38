using RingOperator.Protocol.Ownership;
using RingOperator.Routing;

namespace RingOperator.Sidecar.Tests;

/// <summary>The driver's rules that need no server. RingOperator.Redis.Tests has the rest.</summary>
public sealed class RedisRuleTests
{
    [Fact]
    public void A_map_has_each_node_with_its_slots_and_the_slots_that_are_open()
    {
        var map = NodeMap.Parse("""
            a 10.0.0.1:6379@16379 myself,master - 0 0 7 connected 0-9 12 [3->-b] [20-<-b]
            b 10.0.0.2:6379@16379,host master,fail? - 5 4 2 disconnected 10-11 13-16383
            c 10.0.0.3:6379@16379 handshake - 0 0 0 disconnected
            """);

        Assert.Equal(("a", 7, "0-9, 12-12"), (map.Self.Id, map.Self.Epoch, $"{map.Self.Slots}"));
        Assert.Equal(["a", "b"], map.Nodes.Keys.Order());
        Assert.Equal((true, false), (map.Nodes["b"].IsFailing, map.Nodes["b"].Linked));
        Assert.Equal([(3, "b"), (20, "b")], map.Open.Select(slot => (slot.Key, slot.Value)).Order());
        Assert.StartsWith("Slots 3-3, 20-20 are open", RedisMember.Unadoptable(map));
    }

    [Fact]
    public void A_cluster_with_a_replica_is_not_adopted() => Assert.Contains("has a replica, node b", RedisMember.Unadoptable(
        NodeMap.Parse("a :6379@16379 myself,master - 0 0 1 connected 0-16383\nb 10.0.0.2:6379@16379 slave a 0 0 1 connected")));

    [Theory]
    [InlineData("0>1 2>1 0>2", "0>1 2>1")]
    [InlineData("0>1 1>2 2>0", "0>1")]
    [InlineData("1>2 0>1", "1>2")]
    public void No_member_takes_a_slot_while_it_gives_one_away(string moves, string ready)
    {
        Move[] all = [.. moves.Split(' ').Select((move, slot) =>
            new Move(move, new(slot, slot), move[0] - '0', move[2] - '0', Promote: true, Leaves: move[0] - '0'))];
        var members = Enumerable.Range(0, 3).Select(index => new Member($"{index}") { Incarnation = new("j", "", default) });
        var table = new RoutingTable("default/redis", 1, KeyHash.RedisCrc16, 4, [.. members],
            [.. Enumerable.Range(0, 4).Select(slot => OwnerRows.Of([all.ElementAtOrDefault(slot)?.Source ?? 0]))],
            [1, 1, 1, 1], [.. all])
        { Driver = HandoffDriver.Redis, Storage = Storage.Persistent };

        var started = table.Members.SelectMany(member =>
            RedisMoves.Ready(new View(new(table.Ring, member.Name, ""), new("j", "", SlotSet.Empty, [])).With(table)));

        Assert.Equal(ready, string.Join(' ', started.Select(move => move.Id)));
    }
}
