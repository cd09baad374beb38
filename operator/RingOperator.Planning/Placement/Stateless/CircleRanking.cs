using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Stateless;

/// <summary>Orders members as they are met on a walk round a circle: the Ring's tokens, or Maglev's entries.</summary>
internal sealed class CircleRanking : Ranking
{
    private readonly int[] _circle;
    private readonly int[] _starts;
    private List<int>[]? _places;

    /// <param name="circle">The member at each place. Every member has one at least.</param>
    /// <param name="starts">The place at which each slot's walk starts.</param>
    public CircleRanking(Lineup lineup, int[] circle, int[] starts)
        : base(lineup) => (_circle, _starts) = (circle, starts);

    protected override int Next(int slot, ReadOnlySpan<int> owners)
    {
        for (var step = 0; step < 4 * Lineup.Count; step++)
        {
            var member = _circle[(_starts[slot] + step) % _circle.Length];
            if (MayJoin(owners, member))
            {
                return member;
            }
        }

        return Nearest(_starts[slot], owners);
    }

    /// <summary>Where the walk would end. A light member that is needed for its zone may be most of the circle away.</summary>
    private int Nearest(int start, ReadOnlySpan<int> owners)
    {
        _places ??= PlacesByMember();
        var nearest = int.MaxValue;
        for (var member = 0; member < Lineup.Count; member++)
        {
            if (MayJoin(owners, member))
            {
                var places = _places[member];
                var found = places.BinarySearch(start);
                var next = found < 0 ? ~found : found;
                nearest = Math.Min(nearest, next < places.Count ? places[next] : places[0] + _circle.Length);
            }
        }

        return _circle[nearest % _circle.Length];
    }

    private List<int>[] PlacesByMember()
    {
        var places = Array.ConvertAll(Lineup.Weights, _ => new List<int>());
        for (var place = 0; place < _circle.Length; place++)
        {
            places[_circle[place]].Add(place);
        }

        return places;
    }
}
