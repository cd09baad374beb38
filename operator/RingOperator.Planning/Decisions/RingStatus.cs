using RingOperator.Planning.Observed;
using RingOperator.Routing;

namespace RingOperator.Planning.Decisions;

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
