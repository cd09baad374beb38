using BenchmarkDotNet.Attributes;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Benchmarks;

/// <summary>The planner's hot loop: the best of 1,008 members for each of 16,384 vnodes.</summary>
public class Scores
{
    private const int Vnodes = 16384;

    private readonly uint[] _seeds = [.. Enumerable.Range(0, 1008).Select(index => RendezvousScore.SeedOf($"kv-{index}"))];
    private readonly float[] _handicaps = [.. Enumerable.Repeat(1f, 1008)];

    [Benchmark]
    public int Vectorized() => Enumerable.Range(0, Vnodes).Sum(vnode => RendezvousScore.Best(_seeds, _handicaps, vnode));

    [Benchmark]
    public int Scalar() => Enumerable.Range(0, Vnodes).Sum(vnode =>
    {
        var (best, lowest) = (-1, RendezvousScore.Barred);
        for (var at = 0; at < _seeds.Length; at++)
        {
            if (RendezvousScore.Of(_seeds[at], vnode) * _handicaps[at] is var score && score < lowest)
            {
                (best, lowest) = (at, score);
            }
        }

        return best;
    });
}
