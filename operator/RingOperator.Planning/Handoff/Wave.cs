using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>Publishes the next moves towards the goal: the most pressing first, within the ring's limits.</summary>
internal sealed class Wave
{
    private readonly Draft _draft;
    private readonly Goal _goal;
    private readonly Receivers _receivers;
    private readonly MoveLimits _limits;
    private readonly bool _rescuing;
    private readonly bool _replacing;
    private readonly bool _balancing;
    private readonly bool _restarting;
    private readonly int _leastCopies;

    private Wave(Draft draft, RingSize size, Goal goal)
    {
        (_draft, _goal, _receivers) = (draft, goal, new(draft, size, goal.FinalShares));
        _rescuing = draft.Members.Exists(member => member is { Departure: Departure.Forced, Live: true, Copies: > 0 });

        // A rollout in which no pod comes or goes is paused, and must not keep the ring out of balance.
        var active = draft.Members.Where(member => member.Before == MemberState.Active)
            .Select(member => member.Entry.Uid)
            .ToHashSet();
        _replacing = draft.Seen.Pods.Any(
            pod => !pod.Finished && (pod.Terminating || !(pod.Outdated || active.Contains(pod.Uid))));
        _restarting = draft.Members.Exists(member => member.HandsOver || member.Parked.Count > 0);
        (_limits, _leastCopies) = (new(draft), size.CopiesOf(draft.Spec));

        // Maglev also moves vnodes between members that stay, and those too must wait until a scale-down stands.
        _balancing = draft.Refusal is null && (draft.Spec.Placement.Algorithm == PlacementAlgorithm.Hybrid
            || draft.Members.TrueForAll(member => HasWaited(draft, member)));
    }

    /// <summary>Returns how many vnodes are still not where they belong.</summary>
    public static int Plan(Draft draft, RingSize size, Outage outage)
    {
        var goal = Goal.Of(draft, size);
        var moving = draft.Moves.SelectMany(draft.VnodesOf).ToHashSet();
        var resting = Enumerable.Range(0, draft.Owners.Count).Where(vnode => !moving.Contains(vnode)).ToList();
        if (goal is null)
        {
            if (size.Discards
                && draft.Members.TrueForAll(member => member.Departure == Departure.Forced || HasWaited(draft, member)))
            {
                resting.FindAll(vnode => !draft.Owners[vnode].IsEmpty).ForEach(vnode => draft.SetOwners(vnode, []));
            }

            return size.Kept == 0 ? draft.Owners.Count(owners => !owners.IsEmpty) : draft.Owners.Count;
        }

        var wave = new Wave(draft, size, goal);
        if (!outage.Widespread)
        {
            resting.FindAll(vnode => draft.Owners[vnode].IsEmpty).ForEach(wave.Assign);
        }

        var changes = resting
            .Where(vnode => !draft.Owners[vnode].IsEmpty)
            .Select(wave.NextFor)
            .OfType<Change>()
            .OrderBy(change => change.Priority)
            .ThenBy(change => draft.Owners[change.Vnode].Length)
            .ToList();

        wave.Publish(outage.Widespread || draft.Spec.Suspend ? changes.Where(wave.ServesRemoval) : changes);
        return moving.Count + resting.Count(vnode => !IsAt(draft.Owners[vnode], goal.Owners[vnode]));
    }

    /// <summary>Whether a vnode has the goal's owners and primary. The order of replicas does not matter.</summary>
    public static bool IsAt(ImmutableArray<int> owners, ImmutableArray<int> goal) =>
        owners == goal || (owners.Length == goal.Length && owners[0] == goal[0] && owners.All(goal.Contains));

    /// <summary>An autoscaler that changes its mind within <c>handoff.scaleDownDelay</c> moves nothing.</summary>
    private static bool HasWaited(Draft draft, MemberFacts member) =>
        member.Departure != Departure.ScaleDown || member.Copies == 0 || !member.Live
        || draft.Reached(Roster.DrainingSince(draft, member) + draft.Spec.Handoff.ScaleDownDelay);

    private Change? NextFor(int vnode) => (_restarting ? Change.HandingOver(_draft, vnode) : null)
        ?? (_draft.Owners[vnode] == _goal.Owners[vnode] ? null : Change.Towards(_draft, vnode, _goal.Owners[vnode]));

    /// <summary>
    /// Pods go, and come back, whether or not the ring is on hold. What they need goes ahead when nothing else does.
    /// </summary>
    private bool ServesRemoval(Change change) => change.Target?.Parked.Contains(change.Vnode) == true
        || _draft.OwnersOf(change.Vnode).Any(owner => owner.Departure is Departure.Forced or Departure.Removal)
        || (change.Priority == Priority.Rescue && _draft.OwnersOf(change.Vnode).Any(owner => owner.HandsOver));

    /// <summary>
    /// A vnode that nobody owns has no data to carry, and gets its owners at once. After a loss, though, members may have
    /// different remains of it, so it gets a primary alone and its replicas are copied from that. A parked
    /// copy is the best of such remains.
    /// </summary>
    private void Assign(int vnode)
    {
        var keepers = _restarting ? _draft.Members.Where(member => member.Parked.Contains(vnode)) : [];
        if (keepers.MinBy(member => !member.Sound) is { } keeper)
        {
            if (keeper.Sound)
            {
                _draft.SetOwners(vnode, OwnerRows.Of([keeper.Index]));
            }

            return;
        }

        foreach (var planned in _goal.Owners[vnode].Take(_draft.Stateful && _draft.WasEverOwned(vnode) ? 1 : int.MaxValue))
        {
            if (_receivers.Choose(vnode, _draft.Members[planned], leaves: null) is { } owner
                && !_draft.Owners[vnode].Contains(owner.Index))
            {
                _receivers.Add(owner);
                _draft.SetOwners(vnode, OwnerRows.Of([.. _draft.Owners[vnode], owner.Index]));
            }
        }
    }

    private void Publish(IEnumerable<Change> changes)
    {
        var nextWave = _draft.Notes.LastWave + _draft.Spec.Handoff.Interval ?? _draft.Now;
        foreach (var planned in changes.TakeWhile(change => !_draft.Conflicted && !_limits.AreReached(change.Priority)))
        {
            if (planned.Priority <= Priority.Rescue)
            {
                // Limits spare members the load of copying. Without data, they would only keep slots from being served.
                if (Redirect(planned) is { } urgent && IsSafe(urgent))
                {
                    Start(urgent, limited: _draft.Stateful);
                }
            }
            else if (AroundShunned(planned) is { } change
                && IsSafe(change) && IsWanted(change) && _draft.Reached(nextWave) && Start(change, limited: true))
            {
                _draft.Notes = _draft.Notes with { LastWave = _draft.Now };
                _draft.Reached(_draft.Now + _draft.Spec.Handoff.Interval + TimeSpan.FromMilliseconds(1));
            }
        }
    }

    private Change? AroundShunned(Change change) =>
        change.Target?.Entry.Shunned != true ? change : change.Priority == Priority.Drain ? Redirect(change) : null;

    private Change? Redirect(Change change) =>
        change.Target is null || _draft.Owners[change.Vnode].Contains(change.Target.Index)
        || change.Target.Parked.Contains(change.Vnode) ? change
        : _receivers.Choose(change.Vnode, change.Target, change.Leaves) is { } target ? change with { Target = target }
        : null;

    /// <summary>Whether the change can be carried out now, and leaves the vnode no worse off.</summary>
    private bool IsSafe(Change change)
    {
        var owners = _draft.Owners[change.Vnode];
        var source = _draft.Members[owners[0]];
        var others = owners.Select(owner => _draft.Members[owner]).Where(owner => owner != change.Leaves).ToList();
        var targetIsFit = change.Target is null || change.Parks
            || (source.HandsOver && owners.Contains(change.Target.Index) ? change.Target.CanLead : change.Target.Receives);
        if (!source.Responsive || !(source.Live || source.Down) || !targetIsFit
            || (change.Priority > Priority.Rescue && !others.TrueForAll(owner => owner is { Live: true, Entry.Unread: null })))
        {
            return false;
        }

        if (change.Leaves is not { } leaves || (change.Target is { } target && !owners.Contains(target.Index)))
        {
            return true;
        }

        // A copy goes and none comes.
        var spare = others.Count >= _leastCopies || !_draft.Stateful;
        return (spare || leaves.Departure == Departure.Forced || leaves.Down) && others.Exists(owner => owner.Live);
    }

    /// <summary>Whether a change that can wait should not: balancing now would be undone by what is under way.</summary>
    private bool IsWanted(Change change)
    {
        if (change.Priority == Priority.Drain)
        {
            return change.Leaves!.Live && HasWaited(_draft, change.Leaves);
        }

        var copies = change.Target is { } target && !_draft.Owners[change.Vnode].Contains(target.Index);
        var undoneByRestart = _restarting && (!copies || _draft.Members[_draft.Owners[change.Vnode][0]].HandsOver);
        return _balancing && !_rescuing && !undoneByRestart
            && !(_replacing && change.Target?.Pod!.Outdated == true) && change.Leaves?.Live != false
            && (_goal.Awaited == 0 || (copies && WillKeep(change.Target!, change.Vnode)));
    }

    /// <summary>Whether a copy that the member takes now can stay there once the awaited pods have joined.</summary>
    private bool WillKeep(MemberFacts member, int vnode) =>
        _goal.Foreseen?[vnode].Contains(member.Index) ?? _receivers.HasRoom(member);

    private bool Start(Change change, bool limited)
    {
        var owners = _draft.Owners[change.Vnode];
        if (change.Target is not { } target)
        {
            _draft.SetOwners(change.Vnode, owners.Remove(change.Leaves!.Index));
            return true;
        }

        // An older sidecar takes no part in moves once it is stopping, so its copy is parked without a bookmark.
        if (change.Parks && target.Witness!.Protocol < MemberReport.ParksAndLeases)
        {
            Parking.Park(_draft, change.Vnode, target);
            return true;
        }

        if (limited && !_limits.TryCount(owners[0], target.Index, change.Priority))
        {
            return false;
        }

        if (!owners.Contains(target.Index))
        {
            _receivers.Add(target);
        }

        var slots = _draft.SlotsOf(change.Vnode);
        var move = new Move(
            $"{_draft.Generation}.{slots.First}", slots, owners[0], target.Index, change.Promote, change.Leaves?.Index)
        {
            Published = new(_draft.Generation, _draft.Now),
            Parks = change.Parks,
        };
        if (_draft.Stateful)
        {
            _draft.Moves.Add(move);
        }
        else
        {
            _draft.SetOwners(change.Vnode, move.Apply(owners));
        }

        return true;
    }
}
