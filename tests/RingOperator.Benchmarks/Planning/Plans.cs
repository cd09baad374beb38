using System.Collections.Immutable;
using BenchmarkDotNet.Attributes;
using RingOperator.Planning.Placement.Hybrid;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Benchmarks;

/// <summary>Three copies of 65,536 vnodes on 999 members in three zones, and then on one more in each zone.</summary>
public class Plans
{
    internal const int VnodeBits = 16;
    internal const int Copies = 3;
    internal const int Zones = 3;
    internal const int Before = 999;
    internal const int After = 1002;

    private readonly Candidate[] _after =
        [.. Enumerable.Range(0, After).Select(index => new Candidate($"kv-{index}", $"zone-{index % Zones}"))];

    private readonly ImmutableArray<ImmutableArray<int>> _unowned = Vnodes.Unowned(1 << VnodeBits);
    private readonly ImmutableArray<ImmutableArray<int>> _settled;

    public Plans() => _settled = Fresh();

    [Benchmark]
    public ImmutableArray<ImmutableArray<int>> Fresh() => HybridPlacement.Place(_after[..Before], _unowned, Copies);

    [Benchmark]
    public ImmutableArray<ImmutableArray<int>> Again() => HybridPlacement.Place(_after, _settled, Copies);
}
