using System.Diagnostics;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Hybrid;

/// <summary>
/// Brings every member to its quota of seats at the least cost: a primal-dual min-cost flow, on a graph that is never built.
/// A seat is a copy of a vnode, or the role of its primary. It costs nothing with a member that had it before, and one otherwise.
/// </summary>
/// <remarks>
/// Each member has a price, and each vnode always has the cheapest holders that it could, counting cost plus price. Only an
/// <em>even</em> move, one that leaves that sum as it is, is ever made. A round finds how many even moves each member is from one
/// with room, raises the price of those that have no such path, and sends surplus down the shortest paths. When no surplus
/// is left, the prices prove that no cheaper assignment exists.
/// </remarks>
/// <param name="holders">The member in each seat, <paramref name="width"/> to a vnode, each vnode at its least cost.</param>
internal abstract class Balancer(Lineup lineup, Quotas quotas, int[] holders, int width)
{
    protected const int Unreached = -1;

    private readonly SeatLists _seats = new(lineup, holders, width);

    /// <summary>For each level, whether its members get nearer to room by being rounded up, and not by a move.</summary>
    private readonly List<bool> _byRounding = [];

    protected int[] Prices { get; } = new int[lineup.Count];

    /// <summary>Each member's distance from room in this round; <see cref="Unreached"/> too for a dead end.</summary>
    protected int[] Levels { get; } = new int[lineup.Count];

    protected int[] Room => quotas.Room;

    protected int[] Holders => holders;

    protected Lineup Lineup => lineup;

    public void Balance()
    {
        while (Array.Exists(Room, room => room < 0))
        {
            _seats.Refresh();
            if (!FindLevels())
            {
                RaiseUnreached();
            }

            foreach (var member in quotas.ByClaim)
            {
                while (Room[member] < 0 && Levels[member] != Unreached)
                {
                    Shed(member);
                }
            }
        }
    }

    /// <summary>The best member on a level that can take this seat in an even move, or <see cref="Lineup.Nobody"/>.</summary>
    protected abstract int FindTaker(int seat, int level);

    /// <summary>Comes before the seat changes hands.</summary>
    protected virtual void OnMove(int seat, int taker)
    {
    }

    /// <summary>Announces a level's members, in ascending order. Level 0 starts a round.</summary>
    protected virtual void OnLevel(int level, List<int> members)
    {
    }

    /// <summary>Says that a member's room has shrunk, or that it is out of this round.</summary>
    protected virtual void OnTakerChanged(int member)
    {
    }

    /// <summary>May change the order in which a member offers its seats.</summary>
    protected virtual void Reorder(int member, Span<int> seats)
    {
    }

    /// <summary>Searches outward from the members with room, and says whether it reached all that have a surplus.</summary>
    private bool FindLevels()
    {
        Array.Fill(Levels, Unreached);
        _byRounding.Clear();
        var unreached = Enumerable.Range(0, lineup.Count).ToList();
        var (found, byRounding) = (unreached.FindAll(member => Room[member] > 0), false);
        while (found.Count > 0)
        {
            var level = _byRounding.Count;
            _byRounding.Add(byRounding);
            found.ForEach(member => Levels[member] = level);
            OnLevel(level, found);
            unreached.RemoveAll(member => Levels[member] != Unreached);
            if (!unreached.Exists(member => Room[member] < 0))
            {
                return true;
            }

            // Rounding comes last, so that the quotas stand unless changing them saves a move.
            found = unreached.FindAll(member => CanGive(member, level));
            byRounding = found.Count == 0;
            if (byRounding)
            {
                found = unreached.FindAll(member => FindRoundedUp(member, level) != Lineup.Nobody);
            }
        }

        return false;
    }

    private bool CanGive(int member, int level)
    {
        foreach (var seat in _seats.Of(member))
        {
            if (FindTaker(seat, level) != Lineup.Nobody)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The member with the worst claim, on this level or a lower one, that can be rounded down for this one.</summary>
    private int FindRoundedUp(int member, int level)
    {
        for (var rank = quotas.CanRoundUp(member) ? lineup.Count - 1 : -1; rank >= 0; rank--)
        {
            var other = quotas.ByClaim[rank];
            if (Levels[other] != Unreached && Levels[other] <= level
                && Prices[other] == Prices[member] && quotas.CanRoundDown(other))
            {
                return other;
            }
        }

        return Lineup.Nobody;
    }

    private void RaiseUnreached()
    {
        for (var member = 0; member < lineup.Count; member++)
        {
            // A price is at most the cost of a path to room, and a path visits each member once.
            if (Levels[member] == Unreached && ++Prices[member] > lineup.Count && Room[member] < 0)
            {
                throw new UnreachableException("No placement meets the quotas, though the shares prove that one exists.");
            }
        }
    }

    /// <summary>
    /// Makes room for one seat in a member, or takes it out of the round. A path is applied from its far end. As it is a shortest
    /// one, its later moves never spoil an earlier one, even within one vnode.
    /// </summary>
    private bool Shed(int member)
    {
        var level = Levels[member];
        if (level == 0 || (_byRounding[level] ? ShedByRounding(member, level - 1) : ShedByMove(member, level - 1)))
        {
            return true;
        }

        Levels[member] = Unreached;
        OnTakerChanged(member);
        return false;
    }

    private bool ShedByRounding(int member, int level)
    {
        while (FindRoundedUp(member, level) is not Lineup.Nobody and var taker)
        {
            if (Shed(taker))
            {
                quotas.Trade(up: member, down: taker);
                Took(taker);
                return true;
            }
        }

        return false;
    }

    private bool ShedByMove(int member, int level)
    {
        if (_seats.StartOffering(member))
        {
            Reorder(member, _seats.Of(member));
        }

        while (_seats.Of(member) is [var seat, ..])
        {
            var taker = FindTaker(seat, level);
            if (taker == Lineup.Nobody)
            {
                _seats.Skip(member);
            }
            else if (Shed(taker))
            {
                _seats.Skip(member);
                OnMove(seat, taker);
                holders[seat] = taker;
                Room[member]++;
                Room[taker]--;
                Took(taker);
                return true;
            }
        }

        return false;
    }

    private void Took(int taker)
    {
        if (Levels[taker] == 0)
        {
            Levels[taker] = Room[taker] > 0 ? 0 : Unreached;
            OnTakerChanged(taker);
        }
    }
}
