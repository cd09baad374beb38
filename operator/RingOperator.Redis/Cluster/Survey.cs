using RingOperator.Protocol.Errors;

namespace RingOperator.Redis.Cluster;

/// <summary>Each member's map, read at about the same time.</summary>
internal sealed class Survey
{
    private readonly Dictionary<string, NodeMap> _maps = [];
    private readonly Dictionary<string, string> _faults = [];

    private Survey(List<RedisMember> members) => Members = members;

    public List<RedisMember> Members { get; }

    /// <summary>Null if its Redis did not answer, or another did.</summary>
    public NodeMap? this[RedisMember member] => _maps.GetValueOrDefault(member.Name);

    public static async Task<Survey> TakeAsync(RedisLinks links, List<RedisMember> members)
    {
        var survey = new Survey(members);
        foreach (var (member, reading) in members.ConvertAll(member => (member, links.MapAsync(member.Host))))
        {
            try
            {
                var map = await reading;
                survey._maps[member.Name] = map.Self.Id == member.Id
                    ? map
                    : throw new HandoffException($"Another Redis node than the ring admitted answers at {member.Host}.");
            }
            catch (HandoffException error)
            {
                survey._faults[member.Name] = error.Message;
            }
        }

        return survey;
    }

    /// <summary>The members that form the cluster with this one: those that own slots, and those that it knows.</summary>
    public List<RedisMember> ClusterOf(RedisMember self) => Members.FindAll(
        member => member == self || !member.Owned.IsEmpty || (!member.Leaves && this[self]?.Knows(member.Id) == true));

    /// <summary>Why this member must not take a slot or raise its epoch now; null if it may.</summary>
    /// <remarks>
    /// Redis before 7.2 pairs a node's newest epoch with every slot that it has not yet heard to be another's. So if a node
    /// raises its epoch while any other still credits it with a slot that it gave away, that one tells the slot's new owner that
    /// it has lost it, and the owner deletes the keys. Hence every node must be heard, and none may be behind on this one.
    /// </remarks>
    public string? ObstacleFor(RedisMember self)
    {
        var cluster = ClusterOf(self);
        if (cluster.Find(member => this[member] is null) is { } silent)
        {
            return $"No slot changes hands while a node is away, and {silent.Name} is: {_faults[silent.Name]}";
        }

        foreach (var member in cluster)
        {
            var map = this[member]!;
            if (cluster.Find(other => !map.Knows(other.Id)) is { } unmet)
            {
                return $"{member.Name} has yet to meet {unmet.Name}.";
            }

            if (map.Nodes.Values.FirstOrDefault(node => !cluster.Exists(other => other.Id == node.Id)) is { } stranger)
            {
                return $"{member.Name} knows {stranger}, which is not part of the ring. If it stays, use CLUSTER FORGET.";
            }

            if (map.SlotsOf(self.Id).Except(this[self]!.Self.Slots).Except(self.Moving) is { IsEmpty: false } stale)
            {
                return $"{member.Name} has yet to learn that slots {stale} have left {self.Name}.";
            }
        }

        return null;
    }

    /// <summary>
    /// Why no slot may leave this member now. Its epoch must stand still while the target outbids it, and Redis raises one of
    /// any two that are equal. A new node starts at 0, and other nodes count on from the highest that they know.
    /// </summary>
    public string? ObstacleToLeaving(RedisMember source, RedisMember target)
    {
        var epoch = this[source]!.Self.Epoch;
        var settled = epoch > 0 && ClusterOf(target).TrueForAll(
            member => this[member]!.Nodes.Values.All(node => node.Epoch == epoch == (node.Id == source.Id)));
        return settled ? null : $"The nodes have yet to agree on a config epoch for {source.Name} that no other has.";
    }
}
