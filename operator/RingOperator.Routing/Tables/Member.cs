using System.Collections.Immutable;
using System.Text.Json.Serialization;

namespace RingOperator.Routing;

/// <summary>A pod of the workload.</summary>
/// <param name="Name">The pod's name, by which the member is known.</param>
/// <param name="Uid">The pod's UID, which tells a new pod from an old one of the same name.</param>
/// <param name="Address">
/// The <c>host:port</c> of its sidecar's peer port. Only an address: another pod may come to have it.
/// </param>
/// <param name="Zone">Its value for the ring's topology key, if it has one.</param>
/// <param name="Weight">Its share, relative to the other members'.</param>
/// <param name="State">What the ring expects of it.</param>
public sealed record Member(
    string Name,
    string Uid = "",
    string Address = "",
    string? Zone = null,
    double Weight = 1,
    MemberState State = MemberState.Active)
{
    // Compiled callers depend on the constructor. A new field goes here, and has its type's default when a table lacks it.

    /// <summary>When it stopped being ready, or was asked to leave.</summary>
    public DateTimeOffset? Since { get; init; }

    /// <summary>The sidecar and app that the ring admitted. None under the driver None.</summary>
    public Incarnation? Incarnation { get; init; }

    /// <summary>The generation that first listed this UID and incarnation.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public long Admitted { get; init; }

    /// <summary>A generation that its sidecar is overdue in reading. Until it has, the member is given no moves.</summary>
    public long? Unread { get; init; }

    /// <summary>The persistent volumes that its data is on, if they are known.</summary>
    [JsonInclude]
    internal string? Volume { get; init; }

    /// <summary>Its journal is on its volume, so a pod that comes with another journal has another volume.</summary>
    [JsonInclude, JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    internal bool JournalOnVolume { get; init; }

    [JsonInclude]
    internal Filling? Filled { get; init; }

    /// <summary>How it is making way for its pod's removal.</summary>
    [JsonInclude, JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    internal Turn Turn { get; init; }

    /// <summary>A move to it got stuck, and a rollout is going to replace it. Copies go elsewhere if they can.</summary>
    [JsonInclude, JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    internal bool Shunned { get; init; }

    /// <summary>Its sidecar is known to serve only under leases.</summary>
    [JsonInclude, JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    internal bool Leased { get; init; }

    /// <summary>Under leases, the generation in which it last stopped being down. It gets none by an older table.</summary>
    [JsonInclude, JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    internal long Revived { get; init; }

    /// <summary>Under the driver External, the members that it needs its lease from. Null if it needs none.</summary>
    [JsonInclude]
    internal Witnesses? Witnesses { get; init; }

    /// <summary>Whether the member was answering when the table was written.</summary>
    [JsonIgnore]
    public bool IsLive => State is MemberState.Active or MemberState.Draining or MemberState.Drained;

    /// <summary>Whether a table of that generation already lacks whatever was taken from the member without its doing.</summary>
    internal bool KnowsItsVnodesBy(long generation) => generation >= Math.Max(Admitted, Revived);
}

/// <param name="Sworn">How many of the names, from the first, the member is known to ask. Only their word is proof.</param>
/// <param name="Doubted">The generation in which the member last stopped being live.</param>
internal sealed record Witnesses(ImmutableArray<string> Names, int Sworn = 0, long Doubted = 0)
{
    public bool Equals(Witnesses? other) =>
        other is not null && (Sworn, Doubted) == (other.Sworn, other.Doubted) && Names.SequenceEqual(other.Names);

    public override int GetHashCode() => HashCode.Combine(Names.Length, Sworn, Doubted);
}

/// <summary>What the ring expects of a member.</summary>
public enum MemberState
{
    /// <summary>A state from a later release. Readers route to its vnodes as usual and choose it for nothing else.</summary>
    Unknown,

    /// <summary>Ready, and due its share.</summary>
    Active,

    /// <summary>Not ready, for less than <c>failover.after</c>. It keeps what it has and is given nothing.</summary>
    Unready,

    /// <summary>
    /// Terminating with persistent storage, and expected back. Like <see cref="Unready"/>, but it need not drain.
    /// </summary>
    Restarting,

    /// <summary>Not ready for too long. It stops serving vnodes that a live replica can take over.</summary>
    Down,

    /// <summary>Leaving, and handing over what it holds.</summary>
    Draining,

    /// <summary>Leaving, and holding nothing. It still forwards requests.</summary>
    Drained,

    /// <summary>Drained, and reporting not ready so that its Deployment removes this pod and no other.</summary>
    Retired,
}

/// <summary>The times that a member's volume has lately been full.</summary>
/// <param name="At">When it last filled up.</param>
/// <param name="Still">Its sidecar has not found room since.</param>
internal sealed record Filling(DateTimeOffset At, int Times, bool Still);

/// <summary>How a member makes way for its pod's removal.</summary>
internal enum Turn
{
    None,

    /// <summary>Its copies move to other members.</summary>
    Drain,

    /// <summary>Its replicas become the primaries, and no data moves.</summary>
    HandOver,
}

/// <summary>Tells a member that still has its data and its memory of handoffs from one that lost either.</summary>
/// <param name="Journal">Names the sidecar's journal; it changes when the state folder is lost.</param>
/// <param name="App">Names the app's process, as its instance hook reports it.</param>
/// <param name="Started">When the sidecar first saw that process, by the node's clock.</param>
public sealed record Incarnation(string Journal, string App, DateTimeOffset Started)
{
    /// <summary>The SHA-256 of the sidecar's certificate, in Base64. State is exchanged with the holder of that alone.</summary>
    public string? Key { get; init; }
}
