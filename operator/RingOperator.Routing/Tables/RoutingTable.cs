using System.Collections.Immutable;
using System.Numerics;

namespace RingOperator.Routing;

/// <summary>Who owns each slot of a ring. Immutable; lookups neither allocate nor lock.</summary>
public sealed class RoutingTable
{
    private readonly int _vnodeShift;
    private readonly Member?[] _primaries;

    /// <summary>Makes a table from parts that must agree with each other.</summary>
    /// <exception cref="TableFormatException">They do not.</exception>
    public RoutingTable(
        string ring,
        long generation,
        KeyHash keyHash,
        int slots,
        ImmutableArray<Member> members,
        ImmutableArray<ImmutableArray<int>> owners,
        ImmutableArray<long> epochs,
        ImmutableArray<Move> moves)
    {
        (Ring, Generation, KeyHash, Slots) = (ring, generation, keyHash, slots);
        (Members, Owners, Epochs, Moves) = (members, owners, epochs, moves);
        TableRules.Check(this);

        _vnodeShift = BitOperations.Log2((uint)(slots / owners.Length));
        _primaries = new Member?[owners.Length];
        for (var vnode = 0; vnode < owners.Length; vnode++)
        {
            _primaries[vnode] = owners[vnode].IsEmpty ? null : members[owners[vnode][0]];
        }
    }

    /// <summary>The ShardRing, as <c>namespace/name</c>.</summary>
    public string Ring { get; }

    /// <summary>Raised on every write.</summary>
    public long Generation { get; }

    /// <summary>How keys become slots.</summary>
    public KeyHash KeyHash { get; }

    /// <summary>The number of slots: a power of two.</summary>
    public int Slots { get; }

    /// <summary>The members. Their indexes hold within this table only.</summary>
    public ImmutableArray<Member> Members { get; }

    /// <summary>
    /// For each vnode, indexes into <see cref="Members"/>, primary first. Empty while nobody can take the vnode.
    /// </summary>
    public ImmutableArray<ImmutableArray<int>> Owners { get; }

    /// <summary>For each vnode, a counter raised whenever its primary changes: the fencing token for outside storage.</summary>
    public ImmutableArray<long> Epochs { get; }

    /// <summary>The moves in flight. No two share a slot.</summary>
    public ImmutableArray<Move> Moves { get; }

    /// <summary>How state follows its slots.</summary>
    public HandoffDriver Driver { get; init; }

    /// <summary>What a member's data outlives.</summary>
    public Storage Storage { get; init; }

    /// <summary>If set, a router gives no member more than this multiple of its share of the requests in flight.</summary>
    public double? LoadBound { get; init; }

    /// <summary>
    /// When the ring's first table was planned. A ring that is deleted and starts afresh counts generations anew.
    /// </summary>
    public DateTimeOffset? Founded { get; init; }

    /// <summary>
    /// The generation from which on primaries have served only under their replicas' leases; null if they do not.
    /// </summary>
    internal long? LeasesSince { get; init; }

    /// <summary>How long a move waits for an app that is busy with its slots. Null in the tables of older operators.</summary>
    internal TimeSpan? MaxWait { get; init; }

    /// <summary>What sidecars count as the load on a vnode.</summary>
    internal LoadSignal LoadSignal { get; init; }

    internal OperatorNotes Notes { get; init; } = new();

    /// <summary>Reads a table from its JSON, plain or gzipped. Fields that this release does not know are ignored.</summary>
    /// <exception cref="TableFormatException">The bytes are not a valid table; the message says why.</exception>
    public static RoutingTable Parse(ReadOnlySpan<byte> bytes) => TableJson.Read(bytes);

    /// <summary>The table as compact UTF-8 JSON. Equal tables give equal bytes.</summary>
    public byte[] ToJson() => TableJson.Write(this);

    /// <summary>Whether a reader that has the other table of this ring should take this one instead.</summary>
    public bool Supersedes(RoutingTable other) =>
        Founded == other.Founded || Founded is null || other.Founded is null
            ? Generation > other.Generation
            : Founded > other.Founded;

    /// <summary>The slot of a key given as bytes.</summary>
    public int SlotOf(ReadOnlySpan<byte> key) => (int)KeySlot.Hash(key, KeyHash) & (Slots - 1);

    /// <summary>The slot of a key's UTF-8 form.</summary>
    public int SlotOf(ReadOnlySpan<char> key) => (int)KeySlot.Hash(key, KeyHash) & (Slots - 1);

    /// <summary>The vnode that holds a slot.</summary>
    public int VnodeOf(int slot) => slot >> _vnodeShift;

    /// <summary>The slots of a vnode.</summary>
    public SlotRange SlotsOf(int vnode) => new(vnode << _vnodeShift, ((vnode + 1) << _vnodeShift) - 1);

    /// <summary>A slot's owners as indexes into <see cref="Members"/>, primary first.</summary>
    public ImmutableArray<int> OwnersOf(int slot) => Owners[VnodeOf(slot)];

    /// <summary>A slot's primary, or null while it has no owner.</summary>
    public Member? PrimaryOf(int slot) => _primaries[VnodeOf(slot)];

    /// <summary>The index in <see cref="Members"/> of the member with this name, or -1.</summary>
    public int IndexOf(string name)
    {
        for (var index = 0; index < Members.Length; index++)
        {
            if (Members[index].Name == name)
            {
                return index;
            }
        }

        return -1;
    }

    /// <summary>
    /// Whether this table tells the vnode's primary to stop, so that a replica can take over.
    /// Sidecar and operator must agree on it: the sidecar's word that it obeys is the operator's proof.
    /// </summary>
    internal bool Fences(int vnode) =>
        _primaries[vnode]?.State == MemberState.Down && Owners[vnode].Any(owner => Members[owner].IsLive);
}
