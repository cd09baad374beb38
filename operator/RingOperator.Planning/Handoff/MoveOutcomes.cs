using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>
/// Ends the moves in flight. A move turns on one event, the source's release: before it the target never serves, and after it
/// the source never does. Either side can tell which it is, once it has seen the move cancelled and so will go no further.
/// </summary>
internal static class MoveOutcomes
{
    /// <summary>After this many failed attempts a move counts as stuck.</summary>
    public const int StuckAfter = 4;

    /// <summary>How long a sidecar may take to learn of its move before it counts as cut off from the API server.</summary>
    private static readonly TimeSpan ReadingTime = TimeSpan.FromSeconds(5);

    public static bool IsStuck(Draft draft, Move move) => draft.Members[move.Target].ProgressOf(move)?.Failures >= StuckAfter;

    /// <summary>Describes a move that has failed at least this often, if one has.</summary>
    public static string? Failing(Draft draft, int failures) => draft.Moves
        .Select(move => (Move: move, Progress: draft.Members[move.Target].ProgressOf(move)))
        .Where(next => next.Progress?.Failures >= failures)
        .Select(next => $"{Wording.Describe(draft, next.Move)} is being retried: {next.Progress!.Error}")
        .FirstOrDefault();

    public static void Settle(Draft draft)
    {
        NoteUnreadTables(draft);
        ShunFailingTargets(draft);
        foreach (var move in draft.Moves.ToList())
        {
            var (source, target) = (draft.Members[move.Source], draft.Members[move.Target]);
            if (draft.Spec.StoreKeepsMap)
            {
                SettleOneWay(draft, move, source, target);
            }
            else if (move.Parks)
            {
                SettleParking(draft, move, source, target);
            }
            else
            {
                Settle(draft, move, source, target);
            }
        }
    }

    /// <summary>Keys cross one by one, so each side has some: the move waits for both, and is never cancelled.</summary>
    private static void SettleOneWay(Draft draft, Move move, MemberFacts source, MemberFacts target)
    {
        if (target.ProgressOf(move)?.Phase == MovePhase.Done)
        {
            draft.Commit(move);
        }
        else if (target.Empty || target.Abandoned)
        {
            draft.Moves.Remove(move);
            draft.ReportLost(move.Slots);
        }
        else if (source.Empty || source.Abandoned)
        {
            Salvage(draft, move);
        }
    }

    /// <summary>Nothing changes hands before the commit, so the move can end either way at any point.</summary>
    private static void SettleParking(Draft draft, Move move, MemberFacts source, MemberFacts target)
    {
        if (!source.Sound || !target.Sound || !target.Terminating)
        {
            draft.Moves.Remove(move);
        }
        else if (target.ProgressOf(move)?.Phase == MovePhase.Done || IsStuck(draft, move))
        {
            draft.Commit(move);
            draft.VnodesOf(move).ToList().ForEach(vnode => Parking.Park(draft, vnode, target));
        }
    }

    private static void Settle(Draft draft, Move move, MemberFacts source, MemberFacts target)
    {
        var released = source.ProgressOf(move)?.Phase == MovePhase.Released || target.ProgressOf(move)?.Phase == MovePhase.Done;
        var sourceKept = move.Cancelled && source.Acknowledged && !released;
        if (target.Empty || target.Abandoned || (target.Swapped && !move.Promote))
        {
            if (!move.Promote || sourceKept)
            {
                draft.Moves.Remove(move);
            }
            else if (released || IsSilenced(draft, move, source))
            {
                FailOverFromTarget(draft, move);
            }
            else
            {
                Cancel(draft, move);
            }
        }
        else if (released && OutlivesCommit(draft, move, target))
        {
            draft.Commit(move);
        }
        else if (sourceKept || (!move.Promote && (target.Down || (source.Empty && !AllEmpty(draft, move)))))
        {
            // A new replica's owners get every write until the commit, so such a move can be given up at any point.
            draft.Moves.Remove(move);
        }
        else if (move.Cancelled && target.Acknowledged && !(released && move.Promote))
        {
            if (target.ProgressOf(move)?.Phase >= MovePhase.Copied && AllEmpty(draft, move))
            {
                Salvage(draft, move);
            }
            else
            {
                draft.Moves.Remove(move);
            }
        }
        else if (IsSilenced(draft, move, source) && IsSilenced(draft, move, target))
        {
            SettleWithoutWitness(draft, move, source, target);
        }
        else if (!target.Live || target.Leaving || target.HandsOver || !(source.Live || (source.Down && source.Responsive))
            || (source.Entry.Unread ?? target.Entry.Unread) is not null || HasReplicaFallenBehind(draft, move)
            || IsInTheWay(draft, move))
        {
            Cancel(draft, move);
        }
    }

    /// <summary>
    /// The source may drop its copy on the commit, so its word is not enough where the target's may have vanished.
    /// </summary>
    private static bool OutlivesCommit(Draft draft, Move move, MemberFacts target) =>
        target.Report is { AppError: null } || draft.Spec.Storage == Storage.Persistent
        || (move.Promote && target.Down && move.Apply(draft.OwnersOf(move)).Any(owner => draft.Members[owner].Sound));

    /// <summary>A sidecar that does not hear of its move reports no failure either, and would block the move for ever.</summary>
    private static void NoteUnreadTables(Draft draft)
    {
        foreach (var member in draft.Members.Where(member => member.Report?.Generation >= member.Entry.Unread))
        {
            member.Entry = member.Entry with { Unread = null };
        }

        foreach (var move in draft.Moves.Where(move => move.Published is not null))
        {
            foreach (var side in draft.OwnersOf(move).Add(move.Target).Select(index => draft.Members[index]))
            {
                if (side.Witness?.Generation < move.Published!.Generation && draft.Reached(move.Published.At + ReadingTime))
                {
                    side.Entry = side.Entry with { Unread = side.Entry.Unread ?? move.Published.Generation };
                }
            }
        }
    }

    /// <summary>
    /// A failure in the release that is being rolled out stops the rollout. One in the release that it replaces must not.
    /// </summary>
    private static void ShunFailingTargets(Draft draft)
    {
        var failing = draft.Moves.Where(move => IsStuck(draft, move)).Select(move => move.Target).ToHashSet();
        foreach (var member in draft.Members.Where(member => member.Entry.Shunned || failing.Contains(member.Index)))
        {
            member.Entry = member.Entry with { Shunned = member.Pod?.Outdated == true };
        }
    }

    /// <summary>Only in the step that finds it out: a move that is published in spite of that cannot wait.</summary>
    private static bool HasReplicaFallenBehind(Draft draft, Move move) => draft.OwnersOf(move).Any(owner =>
        owner != move.Leaves && draft.Members[owner].Entry.Unread is not null && draft.Seen.Table!.Members[owner].Unread is null);

    /// <summary>It will neither serve the slots nor say what became of the move.</summary>
    private static bool IsSilenced(Draft draft, Move move, MemberFacts member) =>
        member.Empty || member.Forgot || member.Swapped || member.Abandoned
        || member is { Down: true, Stopped: true, Witness: null }
        || (member.Witness is null && Failover.HasOutlivedLease(draft, member, BystandersOf(draft, move)));

    private static IEnumerable<MemberFacts> BystandersOf(Draft draft, Move move) =>
        draft.OwnersOf(move).Remove(move.Source).Remove(move.Target).Select(owner => draft.Members[owner]);

    /// <summary>
    /// A failing move must not keep a failover or a handover waiting, or use up the grace period of an owner that is going.
    /// Otherwise it stays, unless it has a better target: the next one would only fail the same way.
    /// </summary>
    private static bool IsInTheWay(Draft draft, Move move)
    {
        if (!IsStuck(draft, move))
        {
            return false;
        }

        var (owners, target) = (draft.OwnersOf(move).Select(owner => draft.Members[owner]).ToList(), draft.Members[move.Target]);
        var hasBetterTarget = target.Entry.Shunned && !target.Parked.Contains(draft.VnodeOf(move.Slots.First))
            && draft.Members.Except(owners).Any(other => other is { Receives: true, Entry.Shunned: false });
        var usesUpGrace = owners.Exists(owner => owner is { Terminating: true, Live: true });
        var delaysFailover = owners[0].Down && owners.Exists(owner => owner.Sound);
        var delaysHandOver = owners[0].HandsOver && !owners.Contains(target)
            && (owners.Exists(owner => owner.CanLead) || move.Leaves == move.Source);
        return hasBetterTarget || usesUpGrace || delaysFailover || delaysHandOver;
    }

    private static bool AllEmpty(Draft draft, Move move) => draft.OwnersOf(move).All(owner => draft.Members[owner].Empty);

    /// <summary>Whether the source's copy stands still after a release, while no other owner follows the target.</summary>
    private static bool OnlyTargetWouldBeCurrent(Draft draft, Move move) =>
        move.Leaves == move.Source && draft.OwnersOf(move).All(owner => owner == move.Source || draft.Members[owner].Empty);

    private static void SettleWithoutWitness(Draft draft, Move move, MemberFacts source, MemberFacts target)
    {
        if (AllEmpty(draft, move))
        {
            Salvage(draft, move);
        }
        else if (!move.Promote)
        {
            draft.Moves.Remove(move);
        }
        else if (!OnlyTargetWouldBeCurrent(draft, move) || draft.OwnersOf(move).Contains(move.Target)
            || (target.Pod?.GivesUp == move.Id && source.Pod?.GivesUp != move.Id))
        {
            FailOverFromTarget(draft, move);
        }
        else if (source.Abandoned || (source.Pod?.GivesUp == move.Id && target.Pod?.GivesUp != move.Id))
        {
            Salvage(draft, move);
        }
        else
        {
            Cancel(draft, move);
            draft.Obstacles.Insert(0, new(
                "MoveInDoubt",
                $"{Wording.Describe(draft, move)} was interrupted, and neither side can say "
                + "which has the current data. If their journals are lost for good, set the annotation "
                + $"ringoperator.dev/give-up={move.Id} on the pod whose copy should be given up."));
        }
    }

    /// <summary>
    /// The target may have served, and is gone. That is no rollback: its epoch is spent, and a source that stopped following
    /// it is out of date. Such a copy is still kept where there is no better one, but its slots are reported lost.
    /// </summary>
    private static void FailOverFromTarget(Draft draft, Move move)
    {
        var targetIsOwner = draft.OwnersOf(move).Contains(move.Target) && !draft.Members[move.Target].Empty;
        var lost = OnlyTargetWouldBeCurrent(draft, move) && !targetIsOwner;
        draft.Moves.Remove(move);
        foreach (var vnode in draft.VnodesOf(move))
        {
            draft.SkipEpoch(vnode);
            if (move.Leaves == move.Source && !lost)
            {
                draft.SetOwners(vnode, Failover.WithBestPrimary(draft, draft.Owners[vnode].Remove(move.Source)));
            }
        }

        if (lost)
        {
            draft.ReportLost(move.Slots);
        }
    }

    /// <summary>The target's copy may lack the last writes, but it is the only one left.</summary>
    private static void Salvage(Draft draft, Move move)
    {
        draft.Commit(move);
        draft.ReportLost(move.Slots);
    }

    private static void Cancel(Draft draft, Move move) => draft.Moves[draft.Moves.IndexOf(move)] = move with { Cancelled = true };
}
