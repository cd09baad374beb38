using System.Collections.Immutable;
using RingOperator.Protocol.Journaling;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Ownership;

/// <param name="Ring">The ShardRing, as <c>namespace/name</c>.</param>
/// <param name="Name">The pod's name; empty for a router, which is never a member.</param>
/// <param name="Key">The fingerprint of the key by which its peers know it.</param>
internal sealed record Identity(string Ring, string Name, string Uid, string? Key = null)
{
    public string JournalName => $"{Ring}/{Name}";
}

/// <summary>
/// The volume holds slots that may be another ring's or another member's. Nothing on it is changed until a table admits this
/// pod, which the operator does once it knows the slots, has adopted them, or a person has given them up.
/// </summary>
/// <param name="Table">The one that lies on the volume.</param>
internal sealed record Quarantine(RoutingTable? Table);

/// <summary>A source's grip on a move's slots: new requests wait while it lasts. The token names one unbroken hold.</summary>
internal sealed record Hold(SlotRange Slots, string Token);

/// <summary>All that a sidecar knows at one instant. Every decision about a request is a pure function of one view.</summary>
internal sealed record View(Identity Self, Journal Journal)
{
    public RoutingTable? Table { get; private init; }

    /// <summary>This pod's name in the table, or -1.</summary>
    public int Index { get; private init; } = -1;

    public RunningRequests? Running { get; init; }

    public LeaseBook? Leases { get; init; }

    /// <summary>The primaries whose leases from this member have run out, as found under <see cref="UnheardAt"/>.</summary>
    public ImmutableArray<Unheard> Unheard { get; init; } = [];

    public long UnheardAt { get; init; }

    public Quarantine? Quarantine { get; init; }

    /// <summary>Why the journal or the table is not stored as it stands here.</summary>
    public string? SaveError { get; init; }

    /// <summary>How little room the volume has, if it is as good as full.</summary>
    public string? Shortage { get; init; }

    /// <summary>By move.</summary>
    public ImmutableDictionary<string, Hold> Holds { get; init; } = [];

    /// <summary>Under the driver External, what the member is the primary of, unless it may be that no longer.</summary>
    public Tenancies Due { get; init; } = Tenancies.None;

    /// <summary>What the app has confirmed to this process.</summary>
    public Tenancies Acquired { get; init; } = Tenancies.None;

    /// <summary>Why the acquires that are being retried last failed.</summary>
    public ImmutableDictionary<SlotRange, string> AcquireErrors { get; init; } = [];

    /// <summary>The lease from its witnesses has been found to be over.</summary>
    public bool LeaseLost { get; init; }

    /// <summary>Slots that a hook has to itself.</summary>
    public ImmutableArray<SlotRange> Claims { get; init; } = [];

    /// <summary>The moves to this member that have failed before, or are waiting.</summary>
    public ImmutableDictionary<string, MoveReport> Failures { get; init; } = [];

    /// <summary>The last generation whose fenced vnodes have no request running.</summary>
    public long FencedAt { get; init; }

    /// <summary>The table's source has nothing as good as <see cref="Table"/>.</summary>
    public bool SourceLost { get; init; }

    public string? SourceVersion { get; init; }

    public string? AppError { get; init; }

    /// <summary>Nothing listens at the app's address.</summary>
    public bool AppGone { get; init; }

    /// <summary>Why the app could not drop or release slots that are no longer the member's.</summary>
    public string? DropError { get; init; }

    /// <summary>Only under a driver that has <see cref="DriverTerms"/>.</summary>
    public StoreState? Store { get; init; }

    /// <summary>The timestamp at which the sidecar was told to stop.</summary>
    public long? StoppingSince { get; init; }

    /// <summary>It has been, and takes nothing over any more.</summary>
    public bool Stopping => StoppingSince is not null;

    /// <summary>Nobody has taken its slots over, so its app is to save them now. Moves may still take them.</summary>
    public bool Vacating { get; init; }

    /// <summary>The sidecar is about to exit, and lets nothing more through to the app.</summary>
    public bool Closed { get; init; }

    public long Generation => Table?.Generation ?? 0;

    /// <summary>The table that goes with the journal.</summary>
    public RoutingTable? StoredTable => Quarantine is null ? Table : Quarantine.Table;

    public Member? Entry => Index < 0 ? null : Table!.Members[Index];

    /// <summary>
    /// The table's entry means this very pod, with its data and its journal. A successor under the same name acts on
    /// nothing until the operator has settled what its predecessor left.
    /// </summary>
    public bool Admitted => Entry is { } entry && entry.Uid == Self.Uid && (IsStateless || HasDataOf(entry.Incarnation));

    /// <summary>The ring's members keep no data for it, so its vnodes change hands without moves.</summary>
    public bool IsStateless => Table?.Driver == HandoffDriver.None;

    /// <summary>The app loads its slots from elsewhere, by the <see cref="TenureRules"/>.</summary>
    public bool IsExternal => Table?.Driver == HandoffDriver.External;

    /// <summary>How long to wait for an app that is busy. An older operator would take such a move for a stuck one.</summary>
    public TimeSpan MaxWait => Table?.MaxWait ?? TimeSpan.Zero;

    /// <summary>The slots that the member owns or is being sent.</summary>
    public SlotSet Assigned { get; private init; } = SlotSet.Empty;

    /// <summary>The slots whose old copies it keeps, to be caught up.</summary>
    public SlotSet Parked { get; private init; } = SlotSet.Empty;

    /// <summary>The slots that the app may still have, and should not.</summary>
    public SlotSet Surplus =>
        Admitted && Table!.Driver == HandoffDriver.Http ? Journal.Stored.Except(Assigned).Except(Parked) : SlotSet.Empty;

    /// <summary>The moves that the member is a side of.</summary>
    public ImmutableArray<Move> Moves { get; private init; } = [];

    public View With(RoutingTable table)
    {
        var index = table.IndexOf(Self.Name);
        var moves = table.Moves.RemoveAll(move => move.Source != index && move.Target != index);
        var owned = Enumerable.Range(0, table.Owners.Length)
            .Where(vnode => table.Owners[vnode].Contains(index))
            .Select(table.SlotsOf);
        return this with
        {
            Table = table,
            Index = index,
            Moves = moves,
            Assigned = SlotSet.Of(owned.Concat(moves.Select(move => move.Slots))),
            Parked = SlotSet.Of(table.Notes.Parked?.FirstOrDefault(parked => parked.Member == Self.Name)?.Slots ?? []),
        };
    }

    /// <summary>The move, if this member may still take it further.</summary>
    public Move? OpenMove(string id) =>
        Admitted ? Moves.FirstOrDefault(move => move.Id == id && !move.Cancelled && !Declines(move)) : null;

    public MovePhase PhaseOf(string moveId) =>
        Journal.Moves.TryGetValue(moveId, out var record) ? record.Phase : MovePhase.Copying;

    public Move? MoveAt(int slot)
    {
        foreach (var move in Moves)
        {
            if (move.Slots.Contains(slot))
            {
                return move;
            }
        }

        return null;
    }

    /// <summary>
    /// A slot's owners and epoch as this member must act on them: the table's, unless it has cut over ahead of the commit.
    /// </summary>
    public (ImmutableArray<int> Owners, long Epoch) Ownership(int slot)
    {
        var vnode = Table!.VnodeOf(slot);
        var (owners, epoch) = (Table.Owners[vnode], Table.Epochs[vnode]);
        if (MoveAt(slot) is not { } move || PhaseOf(move.Id) is not (MovePhase.Released or MovePhase.Done))
        {
            return (owners, epoch);
        }

        // A replica that is on its way out gets every write until the commit, so that the move can still be given up.
        var ahead = move.Leaves == move.Source ? move : move with { Leaves = null };
        return (ahead.Apply(owners), move.Promote ? epoch + 1 : epoch);
    }

    public bool IsClaimed(int slot) => IsClaimed(new SlotRange(slot, slot));

    public bool IsClaimed(SlotRange slots)
    {
        foreach (var claim in Claims)
        {
            if (claim.Overlaps(slots))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The vnodes that the table tells this member to stop serving.</summary>
    public IEnumerable<int> FencedVnodes() => Entry?.State != MemberState.Down ? []
        : Enumerable.Range(0, Table!.Owners.Length).Where(vnode => Table.Fences(vnode) && Table.Owners[vnode][0] == Index);

    /// <summary>Data on a volume outlives the app's process; data in memory does not.</summary>
    private bool HasDataOf(Incarnation? admitted) =>
        admitted?.Journal == Journal.Id && (Table!.Storage == Storage.Persistent || admitted.App == Journal.App);

    /// <summary>A member that is stopping takes nothing over, but still has its copies parked.</summary>
    private bool Declines(Move move) => Stopping && move.Target == Index && !move.Parks;
}
