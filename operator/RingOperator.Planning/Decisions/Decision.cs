using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Planning.Decisions;

/// <summary>
/// What to do about a ring. The writes go in the order of these properties, each a compare-and-swap on the version that was
/// observed, and none after one that failed. That order is what stops a deposed leader: it can lower the replicas only after
/// its table write succeeds, and only if no successor has touched the workload since to give those pods data again.
/// </summary>
internal sealed record Decision(RingStatus Status)
{
    /// <summary>Set the workload's replicas to this, no lower than they are, and stamp it so that its version changes.</summary>
    public int? ClaimReplicas { get; init; }

    /// <summary>The table to write; null if the stored one stands.</summary>
    public RoutingTable? Table { get; init; }

    /// <summary>What to write on pods. Null, from a step that was refused, leaves them as they are.</summary>
    public PodOrders? Pods { get; init; }

    /// <summary>
    /// Lower the workload's replicas to this. Never together with <see cref="ClaimReplicas"/>, always with a table.
    /// </summary>
    public int? LowerReplicas { get; init; }

    /// <summary>What to announce once the writes have succeeded.</summary>
    public ImmutableArray<RingEvent> Events { get; init; } = [];

    /// <summary>When time alone will change the decision.</summary>
    public DateTimeOffset? RecheckAt { get; init; }

    /// <summary>Null if the step was refused.</summary>
    public StepFigures? Figures { get; init; }
}

/// <summary>Sets of pods, by UID.</summary>
/// <param name="Granted">The ring can spare these, and no others.</param>
/// <param name="Forgotten">The requests to remove these have lapsed.</param>
/// <param name="Replaced">To be deleted: they are outdated, do not work, and hold up their StatefulSet.</param>
/// <param name="Unreachable">To be marked unready: nobody hears from them, and their nodes have yet to be found dead.</param>
internal sealed record PodOrders(
    IReadOnlySet<string> Granted,
    IReadOnlySet<string> Forgotten,
    IReadOnlySet<string> Replaced,
    IReadOnlySet<string> Unreachable);
