using System.Runtime.InteropServices;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Hybrid;

/// <summary>Moves the fewest copies that bring a draft to its quotas within the zone rule.</summary>
internal sealed class CopyBalancer(Lineup lineup, CopyDraft draft) : Balancer(lineup, draft.Quotas, draft.Holders, lineup.Copies)
{
    private readonly int _width = lineup.Copies;
    private readonly int[] _others = new int[lineup.Copies - 1];
    private readonly List<int> _leading = [];

    /// <summary>The members by level and then by price.</summary>
    private readonly List<TakerPool?[]> _pools = [];
    private readonly TakerPool?[] _poolOf = new TakerPool?[lineup.Count];

    protected override int FindTaker(int seat, int level)
    {
        var vnode = seat / _width;
        var value = Prices[Holders[seat]] + (draft.IsNew[seat] ? 1 : 0);
        if (draft.Displaced[vnode])
        {
            foreach (var index in draft.Current[vnode])
            {
                if (Lineup.At(index) is not Lineup.Nobody and var owner && Levels[owner] == level && Prices[owner] == value
                    && !draft.Row(vnode).Contains(owner) && Lineup.Zones.Admits(Others(seat), owner))
                {
                    return owner;
                }
            }
        }

        // Anyone else costs one. No former owner at this price can take the seat, or the vnode would not be at its cheapest.
        var pools = _pools[level];
        return value > 0 && value <= pools.Length && pools[value - 1] is { } pool
            ? pool.Best(vnode, Others(seat))
            : Lineup.Nobody;
    }

    protected override void OnMove(int seat, int taker)
    {
        var vnode = seat / _width;
        draft.Displaced[vnode] |= !draft.IsNew[seat];
        draft.IsNew[seat] = !draft.Current[vnode].AsSpan().Contains(Lineup.IndexOf(taker));
    }

    protected override void OnLevel(int level, List<int> members)
    {
        var pools = new TakerPool?[members.Max(member => Prices[member]) + 1];
        foreach (var member in members)
        {
            var price = Prices[member];
            _poolOf[member] = pools[price] ??= new TakerPool(Lineup, [.. members.Where(other => Prices[other] == price)], Room);
        }

        _pools.RemoveRange(level, _pools.Count - level);
        _pools.Add(pools);
    }

    protected override void OnTakerChanged(int member)
    {
        if (Levels[member] == Unreached)
        {
            _poolOf[member]!.Bar(member);
        }
        else
        {
            _poolOf[member]!.Weigh(member, Room[member]);
        }
    }

    /// <summary>A member first offers as many primary copies as it must lose anyway, and keeps the other ones for last.</summary>
    protected override void Reorder(int member, Span<int> seats)
    {
        _leading.Clear();
        var replicas = 0;
        foreach (var seat in seats)
        {
            if (draft.Primaries[seat / _width] == member)
            {
                _leading.Add(seat);
            }
            else
            {
                seats[replicas++] = seat;
            }
        }

        var leading = CollectionsMarshal.AsSpan(_leading);
        var surplus = Math.Max(0, leading.Length - draft.MostPrimaries(member));
        seats[..replicas].CopyTo(seats[surplus..]);
        leading[..surplus].CopyTo(seats);
        leading[surplus..].CopyTo(seats[(surplus + replicas)..]);
    }

    private ReadOnlySpan<int> Others(int seat)
    {
        var first = seat - (seat % _width);
        for (var at = 0; at < _others.Length; at++)
        {
            _others[at] = Holders[first + at < seat ? first + at : first + at + 1];
        }

        return _others;
    }
}
