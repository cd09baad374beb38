using System.Collections.Immutable;

namespace RingOperator.Routing.Reports;

/// <summary>What a sidecar tells the operator. All of it describes one instant.</summary>
/// <param name="Revision">Opaque; a long poll returns as soon as it differs.</param>
/// <param name="Generation">The table that the sidecar acts on, or 0 for none. It never acts on an older one again.</param>
/// <param name="Incarnation">Null until the app has answered its instance hook.</param>
/// <param name="Fenced">
/// No request is running on any vnode that this generation fences. Under the driver External: it lists the member as down, and
/// the app has let go of everything.
/// </param>
/// <param name="Dropping">The app still has slots that the member no longer owns.</param>
/// <param name="Moves">The moves of this generation in which the sidecar has done something.</param>
/// <param name="AppError">Why the app cannot take part in moves, if it cannot.</param>
/// <param name="DropError">Why its drop or release hook last failed, while <paramref name="Dropping"/>.</param>
/// <param name="SourceVersion">
/// The resource version of the ConfigMap as last seen, whatever it held; null if there was none.
/// </param>
/// <param name="Stopping">It has had SIGTERM. A node that shuts down sends that without deleting the pod.</param>
/// <param name="Store">Only under a driver that has <see cref="DriverTerms"/>.</param>
/// <param name="Protocol">What the sidecar can do; see <see cref="ParksAndLeases"/>.</param>
/// <param name="Founded">Of the table that it acts on.</param>
/// <param name="VolumeError">Why the state folder takes no writes, or soon will not.</param>
/// <param name="Holdings">Given only while the ring may not know of them.</param>
/// <param name="Unheard">The primaries whose leases from this member have run out.</param>
/// <param name="LeasesEnded">That was found under this generation, so those that it lists as down get no new one.</param>
/// <param name="Acquiring">Under the driver External, the app has yet to confirm some of the member's slots.</param>
/// <param name="AcquireError">Why its acquire hook last failed for them.</param>
internal sealed record MemberReport(
    string Ring,
    string Uid,
    string Revision,
    long Generation,
    bool Fenced,
    bool Dropping,
    ImmutableArray<MoveReport> Moves,
    Incarnation? Incarnation = null,
    string? AppError = null,
    string? DropError = null,
    string? SourceVersion = null,
    bool Stopping = false,
    StoreReport? Store = null,
    int Protocol = 0,
    DateTimeOffset? Founded = null,
    string? VolumeError = null,
    Holdings? Holdings = null,
    ImmutableArray<Unheard>? Unheard = null,
    bool LeasesEnded = false,
    bool Acquiring = false,
    string? AcquireError = null)
{
    /// <summary>The protocol from which on a sidecar carries out moves that park, and serves under leases.</summary>
    public const int ParksAndLeases = 1;
}

/// <summary>What a persistent volume holds, by the journal and the table that lie on it.</summary>
/// <param name="Member">Whose volume it was, as <c>namespace/ring/pod</c>.</param>
/// <param name="Slots">Those of which it has a whole copy.</param>
internal sealed record Holdings(
    string Journal, string Member, long Generation, ImmutableArray<SlotRange> Slots, DateTimeOffset? Founded = null);

/// <param name="Since">When it last asked for a lease, by the reporter's clock; null if it never has.</param>
/// <param name="LetGo">From a witness: every lease ended so long ago that the member's app has had time to stop.</param>
internal sealed record Unheard(string Member, DateTimeOffset? Since = null, bool LetGo = false);

/// <param name="Slots">What the member has by its store's map. Given only while a table could start from that.</param>
/// <param name="Conflict">Where that map and the table disagree, in a way that only an administrator may settle.</param>
/// <param name="Awaiting">What must still happen before the store is as this generation wants it, if anything.</param>
/// <param name="Outside">Its peers do not know it yet, so a move to it could neither start nor be taken back.</param>
internal sealed record StoreReport(
    ImmutableArray<SlotRange>? Slots = null, string? Conflict = null, string? Awaiting = null, bool Outside = false);

/// <param name="Failures">Attempts that failed so far.</param>
/// <param name="Error">Why the last one did.</param>
/// <param name="Waiting">Why the source has said "not yet".</param>
internal sealed record MoveReport(string Id, MovePhase Phase, int Failures = 0, string? Error = null, string? Waiting = null);

internal enum MovePhase
{
    /// <summary>The target has no whole copy yet.</summary>
    Copying,

    /// <summary>The target has all that the source had when it held requests, and is asking it to release.</summary>
    Copied,

    /// <summary>
    /// The source has passed the point of no return: it acts as if the move were committed. Under the driver External the target
    /// has this phase too, from when it knows of that until its app has acquired the slots.
    /// </summary>
    Released,

    /// <summary>The target knows of the release, and acts as if the move were committed.</summary>
    Done,
}
