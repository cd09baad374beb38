using System.Net;
using RingOperator.Protocol.Journaling;
using RingOperator.Routing;

namespace RingOperator.Redis.Cluster;

/// <summary>A member of the ring as a node of the cluster. Its node ID is its app's instance.</summary>
/// <param name="Owned">The slots that the table gives it.</param>
/// <param name="Moving">The slots of the moves that it is a side of.</param>
internal sealed record RedisMember(Member Entry, string Id, IPAddress Host, SlotSet Owned, SlotSet Moving)
{
    public string Name => Entry.Name;

    /// <summary>It has drained, and the others are to forget it.</summary>
    public bool Leaves => Entry.State is MemberState.Drained or MemberState.Retired;

    /// <summary>In the table's order.</summary>
    public static List<RedisMember> AllOf(RoutingTable table)
    {
        var owned = Enumerable.Range(0, table.Owners.Length)
            .ToLookup(vnode => table.Owners[vnode].DefaultIfEmpty(-1).First(), table.SlotsOf);
        var moving = table.Moves.SelectMany(move => new[] { (Side: move.Source, move.Slots), (Side: move.Target, move.Slots) })
            .ToLookup(each => each.Side, each => each.Slots);
        return [.. table.Members.Select((member, index) => new RedisMember(
            member,
            member.Incarnation?.App ?? "",
            IPEndPoint.Parse(member.Address).Address,
            SlotSet.Of(owned[index]),
            SlotSet.Of(moving[index])))];
    }

    /// <summary>What is wrong with this member's own map, if anything. Only a person can tell which side is right.</summary>
    /// <param name="lost">Slots whose last holder the ring has given up.</param>
    public string? ConflictWith(NodeMap map, SlotSet lost)
    {
        if (Unadoptable(map with { Open = map.Open.RemoveRange(Moving.Slots) }) is { } fault)
        {
            return fault;
        }

        if (map.Self.Slots.Except(Owned.Union(Moving)) is { IsEmpty: false } extra)
        {
            return $"Redis gives it slots {extra}, and the table does not. {Remedy}";
        }

        var expected = Owned.Except(Moving);
        var rival = map.Nodes.Values.Where(node => node.Id != map.Self.Id && !(node.IsFailing && node.Slots.Except(lost).IsEmpty))
            .Where(node => !node.Slots.Intersect(expected).IsEmpty)
            .MinBy(node => node.Id, StringComparer.Ordinal);
        return rival is null
            ? null
            : $"The table gives it slots {rival.Slots.Intersect(expected)}, and Redis gives them to {rival}. {Remedy}";
    }

    /// <summary>Why no table could describe this map, if none could.</summary>
    public static string? Unadoptable(NodeMap map) =>
        map.Nodes.Values.Where(node => node.IsReplica).MinBy(node => node.Id, StringComparer.Ordinal) is { } replica
            ? $"Its cluster has a replica, {replica}, and the ring manages primaries alone. Remove it with redis-cli."
        : map.Open.IsEmpty ? null
        : $"Slots {SlotSet.Of(map.Open.Keys)} are open for a migration that is not the ring's. "
            + "Finish it with redis-cli --cluster fix.";

    private static string Remedy =>
        "Move them back with redis-cli, or delete and re-create the ShardRing to adopt the cluster as it is.";
}
