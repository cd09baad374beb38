using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Moves;

/// <summary>
/// Judges a move in flight. It turns on one event, the source's release: before it the target never serves, and after it
/// the source never does. Either side can tell which it is, once it has seen the move cancelled and so will go no further.
/// </summary>
internal static class MoveJudge
{
    public static MoveVerdict VerdictOn(Draft draft, MoveFacts move) =>
        draft.Spec.StoreKeepsMap ? OnMigration(move)
        : move.Entry.Parks ? OnParking(move)
        : OnHandoff(draft, move);

    /// <summary>Keys cross one by one, so each side has some: the move waits for both, and is never cancelled.</summary>
    private static MoveVerdict OnMigration(MoveFacts move) =>
        move.TargetIsDone ? MoveVerdict.Commit
        : IsWrittenOff(move.Target) ? MoveVerdict.AbortWithLoss
        : IsWrittenOff(move.Source) ? MoveVerdict.Salvage
        : MoveVerdict.Continue;

    /// <summary>Nothing changes hands before the commit, so the move can end either way at any point.</summary>
    private static MoveVerdict OnParking(MoveFacts move) =>
        !move.Source.Healthy || move.Target is not { Healthy: true, Terminating: true } ? MoveVerdict.Abort
        : move.TargetIsDone || move.IsStuck ? MoveVerdict.Park
        : MoveVerdict.Continue;

    private static MoveVerdict OnHandoff(Draft draft, MoveFacts move)
    {
        if (HasLostItsTarget(move))
        {
            return OnLostTarget(draft, move);
        }

        if (draft.Spec.StateIsExternal && move is { IsReleased: true, TargetIsDone: false })
        {
            return OnAcquire(move);
        }

        if (move.IsReleased && OutlivesCommit(draft, move))
        {
            return MoveVerdict.Commit;
        }

        if (SourceWillNeverRelease(move) || IsHopelessFill(move))
        {
            return MoveVerdict.Abort;
        }

        if (TargetWillNeverServe(move))
        {
            return move.TargetHasCopied && move.AllOwnersLostData ? MoveVerdict.Salvage : MoveVerdict.Abort;
        }

        if (IsSilenced(draft, move, move.Source) && IsSilenced(draft, move, move.Target))
        {
            return OnSilence(move);
        }

        return Cancellation.IsDue(draft, move) ? MoveVerdict.Cancel : MoveVerdict.Continue;
    }

    /// <summary>
    /// The source's app has let go, and the target's has yet to take over. If it cannot, the slots go back once it has let go in
    /// turn. So no member counts as drained while its slots are with a release that cannot load them.
    /// </summary>
    private static MoveVerdict OnAcquire(MoveFacts move) =>
        !move.Entry.Cancelled ? (Cancellation.HasFitTarget(move) && !move.IsStuck ? MoveVerdict.Continue : MoveVerdict.Cancel)
        : move.Target is { Acknowledged: true, TrustedReport.Dropping: false } ? MoveVerdict.FailOverFromTarget
        : MoveVerdict.Continue;

    private static MoveVerdict OnLostTarget(Draft draft, MoveFacts move) =>
        !move.Entry.Promote || SourceWillNeverRelease(move) ? MoveVerdict.Abort
        : move.IsReleased || IsSilenced(draft, move, move.Source) ? MoveVerdict.FailOverFromTarget
        : MoveVerdict.Cancel;

    /// <summary>Nobody is left to say whether the source released.</summary>
    private static MoveVerdict OnSilence(MoveFacts move)
    {
        if (move.AllOwnersLostData)
        {
            return MoveVerdict.Salvage;
        }

        if (!move.Entry.Promote)
        {
            return MoveVerdict.Abort;
        }

        var anOwnerIsCurrentEitherWay = !move.OnlyTargetWouldBeCurrent || move.TargetIsOwner;
        return anOwnerIsCurrentEitherWay || AloneGivesUp(move, move.Target, move.Source) ? MoveVerdict.FailOverFromTarget
            : move.Source.Abandoned || AloneGivesUp(move, move.Source, move.Target) ? MoveVerdict.Salvage
            : MoveVerdict.InDoubt;
    }

    private static bool IsWrittenOff(MemberFacts member) => member.LostData || member.Abandoned;

    /// <summary>A swapped volume may come back, which matters only if the target could have taken writes on it.</summary>
    private static bool HasLostItsTarget(MoveFacts move) =>
        IsWrittenOff(move.Target) || (move.Target.VolumeSwapped && !move.Entry.Promote);

    /// <summary>
    /// The source may drop its copy on the commit, so its word is not enough where the target's may have vanished.
    /// </summary>
    private static bool OutlivesCommit(Draft draft, MoveFacts move) =>
        move.Target.Report is { AppError: null } || draft.Spec.Storage == Storage.Persistent
        || CanFailOverAfterCommit(draft, move);

    private static bool CanFailOverAfterCommit(Draft draft, MoveFacts move) => move.Entry.Promote && move.Target.Down
        && move.Entry.Apply(draft.Owners[move.Vnode]).Any(owner => draft.Members[owner].Healthy);

    private static bool SourceWillNeverRelease(MoveFacts move) =>
        move.Entry.Cancelled && move.Source.Acknowledged && !move.IsReleased;

    private static bool TargetWillNeverServe(MoveFacts move) =>
        move.Entry.Cancelled && move.Target.Acknowledged && !(move.IsReleased && move.Entry.Promote);

    /// <summary>A new replica's owners get every write until the commit, so such a move can be given up at any point.</summary>
    private static bool IsHopelessFill(MoveFacts move)
    {
        var needsAnotherSource = move.Source.LostData && !move.AllOwnersLostData;
        return !move.Entry.Promote && (move.Target.Down || needsAnotherSource);
    }

    /// <summary>The side will neither serve the slots nor say what became of the move.</summary>
    private static bool IsSilenced(Draft draft, MoveFacts move, MemberFacts side) =>
        IsWrittenOff(side) || side.LostJournal || side.VolumeSwapped
        || (side.TrustedReport is null && HasProvablyStopped(draft, move, side));

    private static bool HasProvablyStopped(Draft draft, MoveFacts move, MemberFacts side) =>
        side is { Down: true, Stopped: true } || Leases.HaveExpired(draft, side, move.Bystanders);

    /// <summary>A person has given up this side's copy, and not the other's.</summary>
    private static bool AloneGivesUp(MoveFacts move, MemberFacts side, MemberFacts other) =>
        side.Pod?.GivesUp == move.Entry.Id && other.Pod?.GivesUp != move.Entry.Id;
}
