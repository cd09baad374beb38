using System.Collections.Immutable;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Drafting;

/// <summary>
/// The next table, while one step works on it, and what the step has found so far. It holds no policy. Member indexes stay put
/// until <see cref="NextTable"/> is built from it.
/// </summary>
internal sealed class Draft(Observation seen, DateTimeOffset now)
{
    /// <summary>
    /// A lost table may have had successors that no status recorded. None of them must share a restored table's number.
    /// </summary>
    private const int RestoreLeap = 100;

    private readonly List<SlotRange> _lost = [];
    private ImmutableArray<int>[] _owners = seen.Table?.Owners.ToArray() ?? [[]];

    public Observation Seen { get; } = seen;

    public RingSpec Spec => Seen.Spec;

    public DateTimeOffset Now { get; } = now;

    public Timers Timers { get; } = new(now);

    /// <summary>The generation that this draft gets if it is written.</summary>
    public long Generation => (Seen.Table?.Generation ?? 0) + Seen.LostGenerations + (Seen.Restore ? RestoreLeap : 1);

    public long? LeasesSince => Spec.UsesLeases ? Seen.Table?.LeasesSince ?? Generation : null;

    public List<MemberFacts> Members { get; } = MembersOf(seen);

    public IReadOnlyList<ImmutableArray<int>> Owners => _owners;

    public Epochs Epochs { get; } = new(seen.Table?.Epochs ?? [0]);

    public List<Move> Moves { get; } = seen.Spec.Stateful ? [.. seen.Table?.Moves ?? []] : [];

    public OperatorNotes Notes { get; set; } = seen.Table?.Notes ?? new();

    /// <summary>This step has changed some vnode's owners, or skipped an epoch, or split the vnodes.</summary>
    public bool VnodesChanged { get; private set; }

    public int Commits { get; private set; }

    /// <summary>The slots whose last current copy this step has given up.</summary>
    public IReadOnlyList<SlotRange> Lost => _lost;

    public List<RingEvent> Events { get; } = [];

    /// <summary>What stands in the ring's way until someone acts, most pressing first.</summary>
    public List<Finding> Obstacles { get; } = [];

    /// <summary>The store's own slot map contradicts the table, so no move starts and no pod goes.</summary>
    public bool StoreDisagrees { get; set; }

    /// <summary>What the ring needs before it can place anything, and expects to get.</summary>
    public Finding? Awaiting { get; set; }

    /// <summary>Why the spec's algorithm cannot place the ring. That stops balancing, and nothing else.</summary>
    public Finding? AlgorithmRefusal { get; set; }

    /// <summary>Each member's exact share of the copies, once a goal has been planned.</summary>
    public double[] Shares { get; set; } = [];

    private int SlotsPerVnode => Spec.Slots / _owners.Length;

    public SlotRange SlotsOf(int vnode) => new(vnode * SlotsPerVnode, ((vnode + 1) * SlotsPerVnode) - 1);

    public int VnodeOf(int slot) => slot / SlotsPerVnode;

    public IEnumerable<int> VnodesOf(SlotRange slots) => Enumerable.Range(VnodeOf(slots.First), slots.Count / SlotsPerVnode);

    public IEnumerable<int> VnodesOf(Move move) => VnodesOf(move.Slots);

    public IEnumerable<int> VnodesOf(MemberFacts member) =>
        Enumerable.Range(0, _owners.Length).Where(vnode => Owns(member, vnode));

    public IEnumerable<MemberFacts> OwnersOf(int vnode) => _owners[vnode].Select(owner => Members[owner]);

    /// <summary>For a vnode that has owners.</summary>
    public MemberFacts PrimaryOf(int vnode) => Members[_owners[vnode][0]];

    public bool Owns(MemberFacts member, int vnode) => _owners[vnode].Contains(member.Index);

    public bool IsMoving(MemberFacts member) => Moves.Exists(move => move.Source == member.Index || move.Target == member.Index);

    public bool HoldsNothing(MemberFacts member) => member.Copies == 0 && !IsMoving(member);

    public bool WasEverOwned(int vnode) => Epochs[vnode] > 0;

    public void SetOwners(int vnode, ImmutableArray<int> owners)
    {
        if (owners.FirstOrDefault(-1) != _owners[vnode].FirstOrDefault(-1))
        {
            Epochs.RaiseForNewPrimary(vnode);
        }

        Count(Members, _owners[vnode], -1);
        Count(Members, owners, +1);
        _owners[vnode] = owners;
        VnodesChanged = true;
    }

    /// <summary>Makes the move's outcome the ring's. Its target has been serving with the next epoch, and keeps that.</summary>
    public void Commit(Move move)
    {
        Moves.Remove(move);
        Commits++;
        foreach (var vnode in VnodesOf(move))
        {
            SetOwners(vnode, move.Parks ? _owners[vnode].Remove(move.Target) : move.Apply(_owners[vnode]));
            Epochs.MarkSpent(vnode);
        }
    }

    /// <summary>Skips the epoch that the target of an abandoned move may have served with.</summary>
    public void SkipEpoch(int vnode)
    {
        Epochs.SkipNext(vnode);
        VnodesChanged = true;
    }

    public void ReportLost(SlotRange slots)
    {
        if (Spec.HoldsData)
        {
            _lost.Add(slots);
        }
    }

    /// <summary>Does nothing if there are that many vnodes already.</summary>
    public void SplitInto(int vnodes)
    {
        if (vnodes <= _owners.Length)
        {
            return;
        }

        var parts = vnodes / _owners.Length;
        _owners = [.. Vnodes.Split([.. _owners], vnodes)];
        Epochs.SplitInto(vnodes);
        foreach (var member in Members)
        {
            member.Copies *= parts;
            member.Primaries *= parts;
            member.Parked = [.. member.Parked.SelectMany(vnode => Enumerable.Range(vnode * parts, parts))];
        }

        VnodesChanged = true;
    }

    private static List<MemberFacts> MembersOf(Observation seen)
    {
        var pods = seen.Pods.ToDictionary(pod => pod.Name);
        var members = (seen.Table?.Members ?? [])
            .Select((entry, index) => new MemberFacts(seen, index, entry, pods.GetValueOrDefault(entry.Name)))
            .ToList();
        foreach (var owners in seen.Table?.Owners ?? [])
        {
            Count(members, owners, +1);
        }

        return members;
    }

    private static void Count(List<MemberFacts> members, ImmutableArray<int> owners, int change)
    {
        foreach (var owner in owners)
        {
            members[owner].Copies += change;
            members[owner].Primaries += owner == owners[0] ? change : 0;
        }
    }
}
