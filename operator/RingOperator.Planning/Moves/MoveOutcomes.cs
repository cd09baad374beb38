using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Moves;

/// <summary>Ends the moves whose outcome is known, by carrying out the <see cref="MoveVerdict"/> on each.</summary>
internal static class MoveOutcomes
{
    public static void Settle(Draft draft)
    {
        foreach (var move in MoveFacts.InFlight(draft))
        {
            CarryOut(draft, move, MoveJudge.VerdictOn(draft, move));
        }
    }

    private static void CarryOut(Draft draft, MoveFacts move, MoveVerdict verdict)
    {
        switch (verdict)
        {
            case MoveVerdict.Commit:
                draft.Commit(move.Entry);
                break;
            case MoveVerdict.Park:
                draft.Commit(move.Entry);
                draft.VnodesOf(move.Entry).ToList().ForEach(vnode => Parking.Park(draft, vnode, move.Target));
                break;
            case MoveVerdict.Cancel:
                Cancel(draft, move.Entry);
                break;
            case MoveVerdict.Abort:
                draft.Moves.Remove(move.Entry);
                break;
            case MoveVerdict.AbortWithLoss:
                draft.Moves.Remove(move.Entry);
                draft.ReportLost(move.Entry.Slots);
                break;
            case MoveVerdict.Salvage:
                draft.Commit(move.Entry);
                draft.ReportLost(move.Entry.Slots);
                break;
            case MoveVerdict.FailOverFromTarget:
                FailOverFromTarget(draft, move);
                break;
            case MoveVerdict.InDoubt:
                Cancel(draft, move.Entry);
                draft.Obstacles.Insert(0, InDoubt(move));
                break;
        }
    }

    private static void Cancel(Draft draft, Move move) => draft.Moves[draft.Moves.IndexOf(move)] = move with { Cancelled = true };

    /// <summary>
    /// This is no rollback: the target's epoch is spent, and a source that stopped following it is out of date. Such a copy is
    /// still kept where there is no better one, but its slots are reported lost.
    /// </summary>
    private static void FailOverFromTarget(Draft draft, MoveFacts move)
    {
        var targetKeepsItsCopy = move.TargetIsOwner && !move.Target.LostData;
        var lost = move.OnlyTargetWouldBeCurrent && !targetKeepsItsCopy;
        draft.Moves.Remove(move.Entry);
        foreach (var vnode in draft.VnodesOf(move.Entry))
        {
            draft.SkipEpoch(vnode);
            if (move.SourceLeaves && !lost)
            {
                draft.SetOwners(vnode, Failovers.WithBestPrimary(draft, draft.Owners[vnode].Remove(move.Source.Index)));
            }
        }

        if (lost)
        {
            draft.ReportLost(move.Entry.Slots);
        }
    }

    private static Finding InDoubt(MoveFacts move) => new(
        "MoveInDoubt",
        $"{move.Description} was interrupted, and neither side can say which has the current data. If their journals are lost "
        + $"for good, set the annotation ringoperator.dev/give-up={move.Entry.Id} on the pod whose copy should be given up.");
}
