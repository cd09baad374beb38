using System.Collections.Immutable;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Spec;

namespace RingOperator.Planning.Load;

/// <summary>Owners and the load that they give each member, while changes of primary are tried and taken back.</summary>
internal sealed class LoadDraft
{
    private readonly Lineup _lineup;
    private readonly ImmutableArray<int>[] _owners;
    private readonly List<int>[] _led;
    private readonly double[] _served;
    private readonly double[] _due;
    private readonly int[] _spareCopies;
    private readonly double _grain;
    private readonly int _mostMoves;
    private readonly Stack<(int Vnode, ImmutableArray<int> Owners)> _undo = new();

    public LoadDraft(
        IReadOnlyList<Candidate> members,
        ImmutableArray<ImmutableArray<int>> owners,
        PlacementSpec spec,
        LoadWindow window)
    {
        (_lineup, _owners, Loads, _grain) = (new(members, spec.ReplicationFactor), [.. owners], window.Loads, window.Grain);
        Members = [.. Enumerable.Range(0, _lineup.Count).Select(_lineup.IndexOf)];
        _mostMoves = Math.Max(owners.Length * spec.LoadAware.MaxMovePercent / 100, 1);
        _due = LoadsDue(members, _lineup, Loads.Sum());
        Best = Math.Max(1, Loads.Max() / _due.Max());
        _led = [.. members.Select(_ => new List<int>())];
        _served = new double[members.Count];
        _spareCopies = MostCopies(members, owners.Length, spec);
        for (var vnode = 0; vnode < owners.Length; vnode++)
        {
            Count(vnode, +1);
        }
    }

    /// <summary>Those that are due a share, in an order that does not depend on the caller's.</summary>
    public ImmutableArray<int> Members { get; }

    public IReadOnlyList<ImmutableArray<int>> Owners => _owners;

    public ImmutableArray<double> Loads { get; }

    /// <summary>The lowest possible peak: an even spread, or the hottest vnode alone on the largest member.</summary>
    public double Best { get; }

    public int Moves => _undo.Count;

    public int Budget => _mostMoves - Moves;

    /// <summary>The member's load as a multiple of its share.</summary>
    public double Ratio(int member) => Ratio(member, 0);

    public double Ratio(int member, double more) => (_served[member] + more) / _due[member];

    /// <summary>The standard deviation of its ratio, if requests or connections come independently.</summary>
    public double Noise(int member) => Math.Sqrt(Math.Max(_served[member], 0) * _grain) / _due[member];

    /// <summary>The load that it can take on without passing this ratio.</summary>
    public double Room(int member, double ratio) => (ratio * _due[member]) - _served[member];

    public double Hottest(int member) => _led[member].Select(vnode => Loads[vnode]).DefaultIfEmpty().Max();

    /// <summary>The vnodes that it leads and that have any load, hottest first.</summary>
    public List<int> HottestOf(int member) =>
        [.. _led[member].Where(vnode => Loads[vnode] > 0).OrderBy(vnode => (-Loads[vnode], vnode))];

    public bool CanLead(int member, int vnode) => _owners[vnode][0] != member && _lineup.Allows(LedBy(member, vnode));

    public bool IsFullFor(int member, int vnode) => _spareCopies[member] <= 0 && !_owners[vnode].Contains(member);

    /// <summary>Makes the taker primary, if the budget allows. One that is full gives a cold vnode back.</summary>
    public bool TryHand(int vnode, int taker)
    {
        var (giver, full) = (_owners[vnode][0], IsFullFor(taker, vnode));
        if (Budget < (full ? 2 : 1))
        {
            return false;
        }

        if (full)
        {
            var cold = _led[taker]
                .Where(other => Loads[other] <= Loads[vnode] / 2)
                .Where(other => !_owners[other].Contains(giver) && CanLead(giver, other))
                .OrderBy(other => (Loads[other], other))
                .FirstOrDefault(-1);
            if (cold < 0)
            {
                return false;
            }

            Hand(cold, giver);
        }

        Hand(vnode, taker);
        return true;
    }

    public void UndoTo(int moves)
    {
        while (Moves > moves)
        {
            var (vnode, owners) = _undo.Pop();
            Set(vnode, owners);
        }
    }

    private static double[] LoadsDue(IReadOnlyList<Candidate> members, Lineup lineup, double total)
    {
        // Relative to the largest, as a sum of weights could overflow.
        var heaviest = lineup.Weights.Max();
        var weights = lineup.Weights.Sum(weight => weight / heaviest);
        return [.. members.Select(member => total * (member.Weight / heaviest) / weights)];
    }

    private static int[] MostCopies(IReadOnlyList<Candidate> members, int vnodes, PlacementSpec spec) => Array.ConvertAll(
        Shares.Of(members, vnodes, spec.ReplicationFactor),
        share => (int)Math.Ceiling(share * (100 + spec.LoadAware.MaxSkewPercent) / 100));

    /// <summary>A replica changes places with the primary; anyone else replaces it.</summary>
    private ImmutableArray<int> LedBy(int member, int vnode) => _owners[vnode].Contains(member)
        ? _owners[vnode].Remove(member).Insert(0, member)
        : _owners[vnode].SetItem(0, member);

    private void Hand(int vnode, int taker)
    {
        _undo.Push((vnode, _owners[vnode]));
        Set(vnode, LedBy(taker, vnode));
    }

    private void Set(int vnode, ImmutableArray<int> owners)
    {
        Count(vnode, -1);
        _owners[vnode] = owners;
        Count(vnode, +1);
    }

    private void Count(int vnode, int change)
    {
        var primary = _owners[vnode][0];
        _served[primary] += change * Loads[vnode];
        if (change > 0)
        {
            _led[primary].Add(vnode);
        }
        else
        {
            _led[primary].Remove(vnode);
        }

        foreach (var owner in _owners[vnode])
        {
            _spareCopies[owner] -= change;
        }
    }
}
