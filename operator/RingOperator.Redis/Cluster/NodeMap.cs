using System.Collections.Immutable;
using System.Globalization;
using RingOperator.Protocol.Journaling;
using RingOperator.Routing;

namespace RingOperator.Redis.Cluster;

/// <summary>A line of CLUSTER NODES.</summary>
/// <param name="Epoch">Its config epoch: of two nodes that claim a slot, the one with the higher wins.</param>
internal sealed record RedisNode(string Id, string Address, ImmutableArray<string> Flags, long Epoch, bool Linked, SlotSet Slots)
{
    public bool IsReplica => Flags.Contains("slave");

    public bool IsFailing => Flags.Any(flag => flag is "fail" or "fail?" or "noaddr");

    public override string ToString() => $"node {Id} at {Address}";
}

/// <summary>The cluster as one Redis server sees it.</summary>
/// <param name="Nodes">By ID, itself included. Those that it is still shaking hands with have none yet.</param>
/// <param name="Open">The slots that it is migrating or importing, each with the ID of the node on the other side.</param>
internal sealed record NodeMap(
    RedisNode Self, ImmutableDictionary<string, RedisNode> Nodes, ImmutableDictionary<int, string> Open)
{
    public SlotSet Assigned => SlotSet.Of(Nodes.Values.SelectMany(node => node.Slots.Ranges));

    public static NodeMap Parse(string text)
    {
        var nodes = ImmutableDictionary.CreateBuilder<string, RedisNode>();
        var open = ImmutableDictionary.CreateBuilder<int, string>();
        foreach (var fields in text.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.TrimEnd().Split(' ')))
        {
            // id ip:port@bus flags primary ping pong epoch link, then: 5 6-9 [10->-id] [11-<-id]
            var slots = new List<SlotRange>();
            foreach (var parts in fields.Skip(8).Select(field => field.Trim('[', ']').Split('-')))
            {
                if (parts is [var slot, ">" or "<", var other])
                {
                    open[Number(slot)] = other;
                }
                else
                {
                    slots.Add(new(Number(parts[0]), Number(parts[^1])));
                }
            }

            var (flags, epoch) = (fields[2].Split(','), long.Parse(fields[6], CultureInfo.InvariantCulture));
            if (!flags.Contains("handshake"))
            {
                nodes[fields[0]] =
                    new(fields[0], fields[1].Split('@')[0], [.. flags], epoch, fields[7] == "connected", SlotSet.Of(slots));
            }
        }

        return new(nodes.Values.Single(node => node.Flags.Contains("myself")), nodes.ToImmutable(), open.ToImmutable());

        static int Number(string digits) => int.Parse(digits, CultureInfo.InvariantCulture);
    }

    public bool Knows(string id) => Nodes.ContainsKey(id);

    public SlotSet SlotsOf(string id) => Nodes.GetValueOrDefault(id)?.Slots ?? SlotSet.Empty;
}
