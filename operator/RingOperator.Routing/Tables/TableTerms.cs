using System.Collections.Immutable;

namespace RingOperator.Routing;

/// <summary>How state follows its slots.</summary>
public enum HandoffDriver
{
    /// <summary>Sidecars stream it through the app's HTTP hooks.</summary>
    Http,

    /// <summary>There is no state: owners change in the table alone.</summary>
    None,

    /// <summary>Sidecars migrate the slots of a Redis Cluster, whose clients route by themselves.</summary>
    Redis,

    /// <summary>The app keeps it elsewhere. Sidecars tell one pod at a time to load a slot, and to save it and let go.</summary>
    External,
}

/// <summary>What a member's data outlives.</summary>
public enum Storage
{
    /// <summary>Nothing: a new pod or a restarted app is empty.</summary>
    Ephemeral,

    /// <summary>Its pod: one that returns under the same name still has its data.</summary>
    Persistent,
}

/// <summary>Slots whose last current copy is gone.</summary>
/// <param name="At">When the latest of them was given up.</param>
/// <param name="Slots">The slots, in ascending order.</param>
public sealed record Loss(DateTimeOffset At, ImmutableArray<SlotRange> Slots);

/// <summary>What the operator must remember between steps. It has no bearing on routing.</summary>
/// <param name="LastWave">When the last wave of moves was published.</param>
/// <param name="ShortSince">Since when the ring has waited for members to join.</param>
/// <param name="LastLoss">The most recent loss of data.</param>
/// <param name="LastLoadRound">When vnodes were last placed by load.</param>
/// <param name="Pins">What came of that.</param>
/// <param name="Parked">The one note that sidecars read: they keep these copies.</param>
internal sealed record OperatorNotes(
    DateTimeOffset? LastWave = null,
    DateTimeOffset? ShortSince = null,
    Loss? LastLoss = null,
    DateTimeOffset? LastLoadRound = null,
    ImmutableArray<Pin>? Pins = null,
    ImmutableArray<ParkedCopies>? Parked = null,
    Room? Room = null);

/// <summary>Copies that lie on a member's volume and get no writes. They are caught up when it returns.</summary>
internal sealed record ParkedCopies(string Member, ImmutableArray<SlotRange> Slots);

/// <summary>The ring's search for somewhere to drain a member to.</summary>
/// <param name="Size">The members that the ring had before it.</param>
/// <param name="LackingSince">Since when a member has had nowhere.</param>
internal sealed record Room(RoomState State, int Size, DateTimeOffset? LackingSince = null);

internal enum RoomState
{
    /// <summary>No pod is added. The workload may bring one, as a Deployment does in a rollout.</summary>
    Awaited,

    /// <summary>The workload has one pod more than was asked for.</summary>
    Spare,

    /// <summary>None is to be had, so members go without.</summary>
    Refused,

    /// <summary>The spare pod is being given back.</summary>
    Returning,
}

/// <summary>A vnode that belongs where its load needs it. Members are named, primary first.</summary>
/// <param name="Home">The members whose shares it counts towards.</param>
internal sealed record Pin(SlotRange Slots, ImmutableArray<string> Owners, ImmutableArray<string> Home);

/// <summary>A routing table that cannot be read, or that contradicts itself.</summary>
public sealed class TableFormatException(string message, Exception? innerException = null)
    : FormatException(message, innerException);
