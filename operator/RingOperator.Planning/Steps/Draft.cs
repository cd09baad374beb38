using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>The next table, while one step works on it. Member indexes stay put until <see cref="Build"/>.</summary>
internal sealed class Draft
{
    /// <summary>How long a loss keeps the ring Degraded; later losses within this time are reported together with it.</summary>
    public static readonly TimeSpan LossWindow = TimeSpan.FromHours(1);

    /// <summary>
    /// A lost table may have had successors that no status recorded. None of them must share a restored table's number.
    /// </summary>
    private const int RestoreLeap = 100;

    private readonly List<SlotRange> _lost = [];
    private ImmutableArray<int>[] _owners;
    private long[] _epochs;

    // The highest epoch that some member may have served with. A new primary gets the one after it.
    private long[] _spent;
    private bool _ownersChanged;

    public Draft(Observation seen, DateTimeOffset now)
    {
        (Seen, Now) = (seen, now);
        var unseen = Math.Max(seen.LastGeneration - (seen.Table?.Generation ?? 0), 0);
        Generation = (seen.Table?.Generation ?? 0) + unseen + (seen.Restore ? RestoreLeap : 1);
        _owners = seen.Table?.Owners.ToArray() ?? [[]];

        _epochs = [.. seen.Table?.Epochs ?? [0]];
        _spent = [.. _epochs];
        Moves = Stateful ? [.. seen.Table?.Moves ?? []] : [];
        Notes = seen.Table?.Notes ?? new();

        var pods = seen.Pods.ToDictionary(pod => pod.Name);
        Members = [.. (seen.Table?.Members ?? []).Select((member, index) =>
            new MemberFacts(seen, index, member, pods.GetValueOrDefault(member.Name)))];
        foreach (var owners in _owners)
        {
            Count(owners, +1);
        }

        Parking.Read(this);
        if (unseen > 0)
        {
            AllowForUnseenTables(unseen);
        }
    }

    public Observation Seen { get; }

    public RingSpec Spec => Seen.Spec;

    /// <summary>Whether copies hold data, so that sidecars must carry moves out.</summary>
    public bool Stateful => Spec.Handoff.Driver != HandoffDriver.None;

    public DateTimeOffset Now { get; }

    /// <summary>The generation that this draft gets if it is written.</summary>
    public long Generation { get; }

    public long? LeasesSince => Spec.UsesLeases ? Seen.Table?.LeasesSince ?? Generation : null;

    public List<MemberFacts> Members { get; }

    public List<Move> Moves { get; }

    public OperatorNotes Notes { get; set; }

    public List<RingEvent> Events { get; } = [];

    /// <summary>What stands in the ring's way until someone acts, most pressing first.</summary>
    public List<Finding> Obstacles { get; } = [];

    /// <summary>The store's own slot map contradicts the table, so no move starts and no pod goes.</summary>
    public bool Conflicted { get; set; }

    /// <summary>What the ring needs before it can place anything, and expects to get.</summary>
    public Finding? Awaiting { get; set; }

    /// <summary>Why the spec's algorithm cannot place the ring. That stops balancing, and nothing else.</summary>
    public Finding? Refusal { get; set; }

    /// <summary>Each member's exact share of the copies, once a goal has been planned.</summary>
    public double[] Shares { get; set; } = [];

    public int Commits { get; private set; }

    public DateTimeOffset? RecheckAt { get; private set; }

    public IReadOnlyList<ImmutableArray<int>> Owners => _owners;

    private int Width => Spec.Slots / _owners.Length;

    public SlotRange SlotsOf(int vnode) => new(vnode * Width, ((vnode + 1) * Width) - 1);

    public int VnodeOf(int slot) => slot / Width;

    public IEnumerable<int> VnodesOf(SlotRange slots) =>
        Enumerable.Range(VnodeOf(slots.First), slots.Count / Width);

    public IEnumerable<int> VnodesOf(Move move) => VnodesOf(move.Slots);

    public ImmutableArray<int> OwnersOf(Move move) => _owners[move.Slots.First / Width];

    public bool IsMoving(MemberFacts member) => Moves.Exists(move => move.Source == member.Index || move.Target == member.Index);

    public IEnumerable<MemberFacts> OwnersOf(int vnode) => _owners[vnode].Select(owner => Members[owner]);

    public IEnumerable<int> VnodesOf(MemberFacts member) =>
        Enumerable.Range(0, _owners.Length).Where(vnode => _owners[vnode].Contains(member.Index));

    public bool HoldsNothing(MemberFacts member) => member.Copies == 0 && !IsMoving(member);

    public bool WasEverOwned(int vnode) => _epochs[vnode] > 0;

    /// <summary>Whether the time has come. If not, the step asks to be taken again then.</summary>
    public bool Reached(DateTimeOffset time)
    {
        if (time > Now && (RecheckAt is null || time < RecheckAt))
        {
            RecheckAt = time;
        }

        return time <= Now;
    }

    public void SetOwners(int vnode, ImmutableArray<int> owners)
    {
        if (owners.DefaultIfEmpty(-1).First() != _owners[vnode].DefaultIfEmpty(-1).First())
        {
            _epochs[vnode] = _spent[vnode] + 1;
        }

        Count(_owners[vnode], -1);
        Count(owners, +1);
        _owners[vnode] = owners;
        _ownersChanged = true;
    }

    /// <summary>Makes the move's outcome the ring's. Its target has been serving with the next epoch, and keeps that.</summary>
    public void Commit(Move move)
    {
        Moves.Remove(move);
        Commits++;
        foreach (var vnode in VnodesOf(move))
        {
            SetOwners(vnode, move.Parks ? _owners[vnode].Remove(move.Target) : move.Apply(_owners[vnode]));
            _spent[vnode] = _epochs[vnode];
        }
    }

    /// <summary>Skips the epoch that the target of an abandoned move may have served with.</summary>
    public void SkipEpoch(int vnode)
    {
        _epochs[vnode] = ++_spent[vnode] + 1;
        _ownersChanged = true;
    }

    public void ReportLost(SlotRange slots)
    {
        if (Stateful)
        {
            _lost.Add(slots);
        }
    }

    public void SplitInto(int vnodes)
    {
        if (vnodes > _owners.Length)
        {
            _owners = [.. Vnodes.Split([.. _owners], vnodes)];
            var factor = vnodes / _epochs.Length;
            (_epochs, _spent) = ([.. Vnodes.Split([.. _epochs], vnodes)], [.. Vnodes.Split([.. _spent], vnodes)]);
            Members.ForEach(member => (member.Copies, member.Primaries) = (member.Copies * factor, member.Primaries * factor));
            Members.ForEach(member =>
                member.Parked = [.. member.Parked.SelectMany(vnode => Enumerable.Range(vnode * factor, factor))]);
            _ownersChanged = true;
        }
    }

    /// <summary>The table to write, or null if it would say nothing new and is not forced.</summary>
    public RoutingTable? Build(bool force)
    {
        AnnounceLoss();
        var kept = Members.Where(member => !member.Removed).OrderBy(member => member.Name, StringComparer.Ordinal).ToList();
        ImmutableArray<Member> members = [.. kept.Select(member => member.Entry)];
        if (!force && !_ownersChanged && Seen.Table is { } stored && stored.Members.SequenceEqual(members)
            && stored.Moves.SequenceEqual(Moves) && stored.Notes == Notes && stored.LeasesSince == LeasesSince
            && (stored.Driver, stored.Storage, stored.LoadBound)
                == (Spec.Handoff.Driver, Spec.Storage, Spec.Placement.LoadBoundPercent / 100.0))
        {
            return null;
        }

        var place = new int[Members.Count];
        for (var index = 0; index < kept.Count; index++)
        {
            place[kept[index].Index] = index;
        }

        var renumbered = kept.Exists(member => place[member.Index] != member.Index);
        return new(
            Seen.Ring,
            Generation,
            Spec.KeyHash,
            Spec.Slots,
            members,
            renumbered ? [.. _owners.Select(owners => OwnerRows.Renumbered(owners, place))] : [.. _owners],
            [.. _epochs],
            [.. Moves.Select(move => move with
            {
                Source = place[move.Source],
                Target = place[move.Target],
                Leaves = move.Leaves is { } leaves ? place[leaves] : null,
            })])
        {
            Driver = Spec.Handoff.Driver,
            Storage = Spec.Storage,
            LoadBound = Spec.Placement.LoadBoundPercent / 100.0,
            Founded = Seen.Table is null ? Now : Seen.Table.Founded,
            LeasesSince = LeasesSince,
            Notes = Notes,
        };
    }

    /// <summary>
    /// Later tables than this one were written, and are lost. They can have had an effect only where the member that served is
    /// not there to say otherwise. There epochs go past any that they handed out, at two a step, and a surviving copy may be old.
    /// </summary>
    private void AllowForUnseenTables(long count)
    {
        var takenOver = Moves
            .Where(move => move.Promote && Members[move.Target].Stopped)
            .Where(move => Members[move.Source].ProgressOf(move)?.Phase == MovePhase.Released)
            .SelectMany(VnodesOf)
            .ToHashSet();
        for (var vnode = 0; vnode < _owners.Length; vnode++)
        {
            // Under leases a replica may have taken over from a primary that never heard of it.
            var servers = OwnersOf(vnode).Take(Spec.UsesLeases ? int.MaxValue : 1);
            if (!Stateful || _owners[vnode].IsEmpty || servers.Any(server => server.Stopped) || takenOver.Contains(vnode))
            {
                _epochs[vnode] = _spent[vnode] += 2 * count;
                if ((Spec.Storage == Storage.Ephemeral || Seen.Table is null) && !Spec.StoreKeepsMap)
                {
                    ReportLost(SlotsOf(vnode));
                }
            }
        }
    }

    private void AnnounceLoss()
    {
        if (_lost.Count == 0)
        {
            return;
        }

        var lost = SlotRange.Merge(_lost);
        var earlier = Notes.LastLoss is { } last && Now < last.At + LossWindow ? last.Slots : [];
        Notes = Notes with { LastLoss = new(Now, [.. SlotRange.Merge([.. earlier, .. lost])]) };
        Events.Add(new("DataLost", Wording.Lost(lost), Warning: true) { Lost = lost });
    }

    private void Count(ImmutableArray<int> owners, int change)
    {
        foreach (var owner in owners)
        {
            Members[owner].Copies += change;
            Members[owner].Primaries += owner == owners[0] ? change : 0;
        }
    }
}
