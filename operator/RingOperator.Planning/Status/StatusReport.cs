using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Members;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Sizing;
using RingOperator.Routing;

namespace RingOperator.Planning.Status;

/// <summary>Puts the state of a ring into words. Of several findings for one condition, the most pressing is given.</summary>
internal static class StatusReport
{
    /// <summary>The status of a ring on which no step is taken.</summary>
    public static RingStatus Refusing(Observation seen, Finding cause) => Counts(seen, seen.Table!) with { Stalled = cause };

    public static RingStatus Of(
        Draft draft, RoutingTable table, RingSize size, Outage outage, WorkloadReplicas replicas, int vnodesToMove,
        List<RemovalHold> holds)
    {
        var counts = Counts(draft.Seen, table);
        var spare = SparePods(draft, size, counts.Replicas);
        var status = counts with
        {
            // An autoscaler that counted the spare pod would take it for the size to keep.
            Replicas = counts.Replicas - spare,
            SpareReplicas = spare,
            MissingCopies = size.Kept == 0 ? 0 : counts.MissingCopies,
            VnodesToMove = vnodesToMove,
            Holds = holds,
        };

        var stalled = Stalls.Find(draft);
        var pending = new PendingWork(draft, status, size, replicas).Find();
        var suspended = draft.Spec.Suspend && pending is not null;
        return status with
        {
            Stalled = stalled,
            Reconciling = stalled is null && !suspended ? pending : null,
            Suspended = suspended ? new("Suspended", $"spec.suspend is set. {pending!.Message}") : null,
            Degraded = Degradation.Find(draft, table, status, outage),
        };
    }

    private static RingStatus Counts(Observation seen, RoutingTable table) => new()
    {
        Replicas = seen.ActivePods.Count(),
        ActiveMembers = table.Members.Count(member => member.State == MemberState.Active),
        Vnodes = table.Owners.Length,
        TableGeneration = table.Generation,
        MovesInFlight = table.Moves.Length,
        MissingCopies = table.Owners.Sum(owners => Math.Max(seen.Spec.Placement.ReplicationFactor - owners.Length, 0)),
        LastLoss = table.Notes.LastLoss,
    };

    private static int SparePods(Draft draft, RingSize size, int pods) =>
        draft.Notes.Room?.State is RoomState.Spare or RoomState.Returning && pods > size.WithoutSpare ? 1 : 0;
}
