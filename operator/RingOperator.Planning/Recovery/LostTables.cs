using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Recovery;

/// <summary>
/// Later tables than the draft's were written, and are lost. They can have had an effect only where the member that served is
/// not there to say otherwise. There epochs go past any that they handed out, and a surviving copy may be old.
/// </summary>
internal static class LostTables
{
    private const int MostEpochsPerTable = 2;

    public static void AllowFor(Draft draft)
    {
        if (draft.Spec.StateIsExternal && (draft.Seen.LostGenerations > 0 || draft.Seen is { Restore: true, LastGeneration: 0 }))
        {
            AllowForOtherHolders(draft);
            return;
        }

        if (draft.Seen.LostGenerations == 0)
        {
            return;
        }

        var takenOver = MoveFacts.InFlight(draft)
            .Where(move => move is { Entry.Promote: true, SourceReportsRelease: true, Target.Stopped: true })
            .SelectMany(move => draft.VnodesOf(move.Entry))
            .ToHashSet();
        for (var vnode = 0; vnode < draft.Owners.Count; vnode++)
        {
            if (!IsVouchedFor(draft, vnode) || takenOver.Contains(vnode))
            {
                draft.Epochs.Advance(vnode, MostEpochsPerTable * draft.Seen.LostGenerations);
                if (MayHaveLostWrites(draft))
                {
                    draft.ReportLost(draft.SlotsOf(vnode));
                }
            }
        }
    }

    /// <summary>
    /// A ring that was applied again cannot even tell how many tables it has lost, and its epochs may have leapt to the clock's.
    /// Only a member that has held a vnode all along shows that nobody else has.
    /// </summary>
    private static void AllowForOtherHolders(Draft draft)
    {
        var moving = draft.Moves.SelectMany(draft.VnodesOf).ToHashSet();
        for (var vnode = 0; vnode < draft.Owners.Count; vnode++)
        {
            if (moving.Contains(vnode) || !draft.OwnersOf(vnode).Any(HasHeldAllAlong))
            {
                var behindClock = Math.Max(Epochs.ByClock(draft.Now) - draft.Epochs[vnode], 0);
                draft.Epochs.Advance(vnode, behindClock + (MostEpochsPerTable * (draft.Seen.LostGenerations + 1)));
            }
        }

        // A lost table may have listed them as down, so they get no lease by the one that they have.
        foreach (var member in draft.Members.Where(member => !HasHeldAllAlong(member)))
        {
            member.Entry = member.Entry with { Revived = draft.Generation };
        }
    }

    private static bool HasHeldAllAlong(MemberFacts member) =>
        member is { Stopped: false, PreviousState: not MemberState.Down, TrustedReport.Acquiring: false };

    private static bool MayHaveLostWrites(Draft draft) =>
        (draft.Spec.Storage == Storage.Ephemeral || draft.Seen.Table is null) && !draft.Spec.StoreKeepsMap;

    /// <summary>Under leases a replica may have taken over from a primary that never heard of it.</summary>
    private static bool IsVouchedFor(Draft draft, int vnode)
    {
        var mayHaveServed = draft.OwnersOf(vnode).Take(draft.Spec.UsesLeases ? int.MaxValue : 1);
        return draft.Spec.Stateful && !draft.Owners[vnode].IsEmpty && mayHaveServed.All(owner => !owner.Stopped);
    }
}
