using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Planning;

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

/// <summary>
/// The ring as it stands once the decision is carried out. A finding that is null is a condition that is false.
/// </summary>
internal sealed record RingStatus
{
    /// <summary>The workload's pods that are not terminating, finished or spare: the scale subresource's count.</summary>
    public int Replicas { get; init; }

    /// <summary>Pods that the ring has added so that a member has somewhere to drain to.</summary>
    public int SpareReplicas { get; init; }

    /// <summary>The pods that someone is waiting to remove, by name.</summary>
    public IReadOnlyList<RemovalHold> Holds { get; init; } = [];

    /// <summary>Members that are ready and due a share.</summary>
    public int ActiveMembers { get; init; }

    public int Vnodes { get; init; }

    public long TableGeneration { get; init; }

    public int MovesInFlight { get; init; }

    /// <summary>Vnodes that are not yet where they belong, those in flight included.</summary>
    public int VnodesToMove { get; init; }

    /// <summary>Copies short of the replication factor, over all vnodes.</summary>
    public int MissingCopies { get; init; }

    public Loss? LastLoss { get; init; }

    /// <summary>The ring is on its way to its spec.</summary>
    public Finding? Reconciling { get; init; }

    /// <summary>It cannot get there until someone acts. Never together with <see cref="Reconciling"/>.</summary>
    public Finding? Stalled { get; init; }

    /// <summary>It has fewer copies or live members than it should, or has lately lost data.</summary>
    public Finding? Degraded { get; init; }

    /// <summary>It is short of its spec and will stay so, because it is suspended.</summary>
    public Finding? Suspended { get; init; }

    /// <summary>Why the ring is not Ready; null once it has settled at the size asked for.</summary>
    public Finding? NotReady => Stalled ?? Suspended ?? Reconciling;
}

/// <param name="Since">When the pod was first asked for.</param>
/// <param name="Why">What it waits for and how far along that is; the reason <c>Granted</c> once it may go.</param>
internal sealed record RemovalHold(string Pod, Remover By, DateTimeOffset Since, Finding Why)
{
    public const string Granted = nameof(Granted);
}

/// <param name="Reason">One CamelCase word from a fixed set.</param>
/// <param name="Message">What happened, to which object, and what to do.</param>
internal sealed record Finding(string Reason, string Message);

internal sealed record RingEvent(string Reason, string Message, bool Warning = false)
{
    /// <summary>The slots whose data this event reports lost.</summary>
    public IReadOnlyList<SlotRange> Lost { get; init; } = [];

    public int LostSlots => Wording.CountSlots(Lost);
}
