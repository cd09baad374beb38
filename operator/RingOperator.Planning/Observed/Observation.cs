using System.Collections.Immutable;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Observed;

/// <summary>All that the operator knows of one ring when it takes a step.</summary>
/// <param name="Ring">The ShardRing, as <c>namespace/name</c>.</param>
/// <param name="Pods">
/// The workload's pods. A member whose UID is not among them counts as gone for good, so a cache's word is not enough for that.
/// </param>
/// <param name="Table">The newest table, wherever it was found; null for a ring that starts afresh.</param>
internal sealed record Observation(string Ring, RingSpec Spec, Workload Workload, ImmutableArray<Pod> Pods, RoutingTable? Table)
{
    /// <summary>
    /// The ConfigMap does not hold <see cref="Table"/>, so a table must be written even if nothing else changes.
    /// </summary>
    public bool Restore { get; init; }

    /// <summary>The highest generation known to have been written, from the ring's status. The next one is higher.</summary>
    public long LastGeneration { get; init; }

    /// <summary>Recent traffic, if the ring is load-aware and the figures are whole.</summary>
    public RingLoad? Load { get; init; }

    /// <summary>How many tables were written after <see cref="Table"/>, and are lost.</summary>
    public long LostGenerations => Math.Max(LastGeneration - (Table?.Generation ?? 0), 0);

    public bool AnyVnodeIsOwned => Table?.Owners.Any(owners => !owners.IsEmpty) == true;

    public IEnumerable<Pod> ActivePods => Pods.Where(pod => pod.IsActive);

    public bool IsRollingOut => ActivePods.Any(pod => pod.Outdated);
}
