using System.Collections.Immutable;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Recovery;

/// <summary>Finds a ring's newest table, also when its ConfigMap was deleted, edited or put back to an older version.</summary>
internal abstract record TableSearch
{
    /// <param name="stored">What the ConfigMap holds, if that is a whole table of this ring.</param>
    /// <param name="remembered">
    /// The table that this leader last read or wrote, provided that it knows the outcome of every write it has sent since.
    /// </param>
    /// <param name="lastGeneration">The table generation in the ring's status; 0 if it has none.</param>
    /// <param name="storedVersion">The ConfigMap's resource version; null if there is no ConfigMap.</param>
    public static TableSearch Run(
        RingSpec spec,
        Workload workload,
        ImmutableArray<Pod> pods,
        RoutingTable? stored,
        RoutingTable? remembered,
        long lastGeneration,
        string? storedVersion) =>
        new TableFinder(spec, workload, pods, stored, remembered, lastGeneration, storedVersion).Search();

    /// <summary>
    /// Go on from this table, or afresh if it is null. <paramref name="Restore"/> says that it is not the stored one.
    /// </summary>
    public sealed record Found(RoutingTable? Table, bool Restore) : TableSearch;

    /// <summary>Fetch the table from this pod's sidecar, and go on with <see cref="VolumeAdoption.Resume"/>.</summary>
    /// <param name="Generation">The least that it should have.</param>
    /// <param name="OnVolume">The one on its volume is meant, which may be of a ring with another name.</param>
    public sealed record HeldBy(Pod Pod, long Generation, bool OnVolume) : TableSearch;

    /// <summary>Create the ConfigMap, with no table in it, and search again.</summary>
    public sealed record NeedsPlaceholder : TableSearch;

    /// <summary>Write no table yet; the ring is reconciling.</summary>
    /// <param name="RaiseReplicas">The workload must first be raised to this, for the volumes that are awaited.</param>
    public sealed record Waiting(Finding Finding, int? RaiseReplicas = null) : TableSearch;

    /// <summary>Write nothing; the ring is stalled.</summary>
    public sealed record Lost(Finding Finding) : TableSearch;
}
