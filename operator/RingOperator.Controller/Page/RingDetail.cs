using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.Planning.Spec;

namespace RingOperator.Controller.Page;

/// <summary>All that the page shows of one ring.</summary>
/// <param name="Generation">Of its spec; a status that has observed another is out of date.</param>
/// <param name="Spec">Null if it is not valid, which the status then says.</param>
/// <param name="Table">Null if there is none yet, or if <paramref name="TableFault"/> says what is wrong with it.</param>
internal sealed record RingDetail(
    string Key,
    RingHealth Health,
    long Generation,
    SpecSummary? Spec,
    ShardRingStatus Status,
    TableSummary? Table,
    string? TableFault)
{
    /// <param name="stored">The ConfigMap under the name of its table, which may be a stranger's.</param>
    public static RingDetail Of(RingView ring, TableView? stored) => new(
        $"{ring.Meta.Key}",
        RingLine.HealthOf(ring),
        ring.Generation,
        ring.Spec is { } spec ? SpecSummary.Of(spec) : null,
        ring.Status,
        stored?.Table is { } table && table.Ring == $"{ring.Meta.Key}" ? TableSummary.Of(table) : null,
        stored?.Fault);
}

/// <param name="Replicas">Null if the ring does not set its own size.</param>
internal sealed record SpecSummary(
    string Workload, int? Replicas, PlacementAlgorithm Algorithm, int Copies, bool Suspend, bool StateIsExternal)
{
    public static SpecSummary Of(RingSpec spec) => new(
        $"{spec.WorkloadRef}",
        spec.Scaling == Scaling.Managed ? spec.Replicas : null,
        spec.Placement.Algorithm,
        spec.Placement.ReplicationFactor,
        spec.Suspend,
        spec.StateIsExternal);
}
