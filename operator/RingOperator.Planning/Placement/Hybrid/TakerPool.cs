using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Hybrid;

/// <summary>Members that compete for copies by rendezvous score, laid out for <see cref="RendezvousScore.Best"/>.</summary>
internal sealed class TakerPool
{
    /// <summary>Loses to any member with room, yet is not barred.</summary>
    private const float LastResort = 1L << 60;

    private readonly ZoneRule _zones;
    private readonly int[] _members;
    private readonly uint[] _seeds;
    private readonly float[] _handicaps;

    /// <summary>For each member's number, how many in the pool have a lower one.</summary>
    private readonly int[] _before;

    /// <param name="members">In ascending order.</param>
    public TakerPool(Lineup lineup, int[] members, int[] room)
    {
        _zones = lineup.Zones;
        _members = members;
        _seeds = new uint[members.Length];
        _handicaps = new float[members.Length];
        _before = new int[lineup.Count + 1];
        for (int member = 0, at = 0; member < lineup.Count; _before[++member] = at)
        {
            if (at < members.Length && members[at] == member)
            {
                _seeds[at++] = lineup.Seeds[member];
                Weigh(member, room[member]);
            }
        }
    }

    public static TakerPool OfAll(Lineup lineup, int[] room) => new(lineup, [.. Enumerable.Range(0, lineup.Count)], room);

    /// <summary>
    /// Makes a member's chance follow the room it has left. All then fill up together, where fixed weights would leave the last
    /// vnodes to the same few members.
    /// </summary>
    public void Weigh(int member, int room) => _handicaps[_before[member]] = room > 0 ? 1f / room : LastResort;

    public void Bar(int member) => _handicaps[_before[member]] = RendezvousScore.Barred;

    /// <summary>The best member that the zone rule lets join these owners, or <see cref="Lineup.Nobody"/>.</summary>
    public int Best(int vnode, ReadOnlySpan<int> owners)
    {
        var lacking = _zones.Lacking(owners);
        var (from, end) = lacking == ZoneRule.AnyZone ? (0, _before.Length - 1) : (_zones.Start(lacking), _zones.End(lacking));
        var (best, lowest) = (Lineup.Nobody, RendezvousScore.Barred);

        // Scores the runs of members that lie between the owners, or between their zones where those are full.
        while (_before[from] < _before[end])
        {
            var next = end;
            foreach (var owner in owners)
            {
                next = owner >= from && owner < next ? owner : next;
            }

            var (gapStart, gapEnd) = next == end ? (end, end)
                : _zones.Of(next) is var zone && _zones.IsFull(zone, owners) ? (_zones.Start(zone), _zones.End(zone))
                : (next, next + 1);
            var run = _before[from].._before[gapStart];
            if (RendezvousScore.Best(_seeds.AsSpan(run), _handicaps.AsSpan(run), vnode) is >= 0 and var offset)
            {
                var at = _before[from] + offset;
                var score = RendezvousScore.Of(_seeds[at], vnode) * _handicaps[at];
                (best, lowest) = score < lowest ? (_members[at], score) : (best, lowest);
            }

            from = gapEnd;
        }

        return best;
    }
}
