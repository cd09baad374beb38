using System.Collections.Immutable;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Spec;

namespace RingOperator.Planning.Load;

/// <summary>Owners that spread the load better. A peak is the most that a member serves, as a multiple of its share.</summary>
/// <param name="Relieved">The members that it is for.</param>
internal sealed record Relief(
    ImmutableArray<ImmutableArray<int>> Owners, int Moves, ImmutableArray<int> Relieved, double PeakBefore, double PeakAfter);

/// <summary>Takes hot vnodes off overloaded members. docs/load.md states the rules.</summary>
internal sealed class LoadPlacement
{
    /// <summary>The standard deviations of sampling noise by which an overload, or a gain, must stand out.</summary>
    private const double Sigmas = 2;

    /// <summary>The most vnodes that one member passes to others which must then make room for them.</summary>
    private const int MostEvictions = 4;

    private readonly LoadDraft _draft;
    private readonly double _target;
    private readonly double _leastGain;

    private LoadPlacement(LoadDraft draft, double tolerance) =>
        (_draft, _target, _leastGain) = (draft, draft.Best * (1 + (tolerance / 2)), draft.Best * tolerance / 4);

    /// <summary>Null if no member is overloaded, or none can be helped enough to be worth the moves.</summary>
    /// <param name="owners">Settled: every row is whole, and obeys the zone rule.</param>
    public static Relief? Place(
        IReadOnlyList<Candidate> members, ImmutableArray<ImmutableArray<int>> owners, PlacementSpec spec, RingLoad load)
    {
        var tolerance = spec.LoadAware.TolerancePercent / 100.0;
        var overloaded = Overloaded(load.Earlier).Intersect(Overloaded(load.Later)).ToList();
        if (overloaded.Count == 0)
        {
            return null;
        }

        var draft = new LoadDraft(members, owners, spec, load.Both);
        var (placement, before) = (new LoadPlacement(draft, tolerance), draft.Members.Max(draft.Ratio));
        var relieved = overloaded.OrderByDescending(draft.Ratio).Where(placement.Relieve).ToList();
        if (relieved.Count == 0)
        {
            return null;
        }

        // A member that was left just within the tolerance would start another round by chance, sooner or later.
        relieved.AddRange(draft.Members.Except(overloaded).OrderByDescending(draft.Ratio).Where(placement.Relieve));
        return new([.. draft.Owners], draft.Moves, [.. relieved], before, draft.Members.Max(draft.Ratio));

        IEnumerable<int> Overloaded(LoadWindow window)
        {
            var seen = new LoadDraft(members, owners, spec, window);
            return seen.Members.Where(member => seen.Ratio(member) - (Sigmas * seen.Noise(member)) > seen.Best * (1 + tolerance));
        }
    }

    /// <summary>
    /// Tries a few ways to bring a member down to the target, and keeps the one that gets nearest with the fewest moves.
    /// All members that it touches must end clearly below where this one began, so no series of rounds can go in a circle.
    /// </summary>
    private bool Relieve(int member)
    {
        if (_draft.Ratio(member) <= _target || _draft.Budget == 0)
        {
            return false;
        }

        var (start, bar) = (_draft.Moves, _draft.Ratio(member) - Math.Max(_leastGain, Sigmas * _draft.Noise(member)));
        var best = Evictions(member).MinBy(evicted =>
        {
            var outcome = (Math.Max(Try(member, evicted), _target), _draft.Moves);
            _draft.UndoTo(start);
            return outcome;
        })!;
        if (Try(member, best) > bar)
        {
            _draft.UndoTo(start);
        }

        return _draft.Moves > start;
    }

    /// <summary>
    /// Choices among the member's vnodes that are too hot for anyone's spare room: none, some beside the hottest, or the hottest.
    /// Parting two such vnodes can save moving all the cold ones around them.
    /// </summary>
    private IEnumerable<int[]> Evictions(int member)
    {
        var room = _draft.Members.Max(other => _draft.Room(other, _target));
        var bulky = _draft.HottestOf(member).TakeWhile(vnode => _draft.Loads[vnode] > room).Take(MostEvictions + 1).ToArray();
        yield return [];
        for (var count = 1; count <= bulky.Length; count++)
        {
            yield return count < bulky.Length ? bulky[1..(count + 1)] : bulky[..1];
        }
    }

    /// <summary>Returns the highest ratio among the member and those that took its evicted vnodes.</summary>
    private double Try(int member, int[] evicted)
    {
        List<int> burdened = [member];
        foreach (var vnode in evicted)
        {
            // A taker can pass its other vnodes on, but hardly its hottest, so that one counts twice.
            var takers = _draft.Members.Where(taker => _draft.CanLead(taker, vnode))
                .OrderBy(taker => _draft.Ratio(taker, _draft.Loads[vnode] + _draft.Hottest(taker)));
            if (HandToFirst(vnode, takers) is { } taker)
            {
                burdened.Add(taker);
            }
        }

        burdened.ForEach(Shed);
        return burdened.Max(_draft.Ratio);
    }

    /// <summary>Gives the member's hottest vnodes to those with room: first to replicas, since that moves no data.</summary>
    private void Shed(int member)
    {
        ShedTo(vnode => _draft.Owners[vnode]);
        ShedTo(_ => _draft.Members);

        void ShedTo(Func<int, IEnumerable<int>> takersOf)
        {
            foreach (var vnode in _draft.HottestOf(member).TakeWhile(_ => _draft.Ratio(member) > _target && _draft.Budget > 0))
            {
                HandToFirst(vnode, takersOf(vnode)
                    .Where(taker => _draft.Room(taker, _target) >= _draft.Loads[vnode] && _draft.CanLead(taker, vnode))
                    .OrderBy(taker => (_draft.IsFullFor(taker, vnode), _draft.Ratio(taker))));
            }
        }
    }

    private int? HandToFirst(int vnode, IEnumerable<int> takers)
    {
        foreach (var taker in takers)
        {
            if (_draft.TryHand(vnode, taker))
            {
                return taker;
            }
        }

        return null;
    }
}
