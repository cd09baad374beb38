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

    private static bool MayHaveLostWrites(Draft draft) =>
        (draft.Spec.Storage == Storage.Ephemeral || draft.Seen.Table is null) && !draft.Spec.StoreKeepsMap;

    /// <summary>Under leases a replica may have taken over from a primary that never heard of it.</summary>
    private static bool IsVouchedFor(Draft draft, int vnode)
    {
        var mayHaveServed = draft.OwnersOf(vnode).Take(draft.Spec.UsesLeases ? int.MaxValue : 1);
        return draft.Spec.Stateful && !draft.Owners[vnode].IsEmpty && mayHaveServed.All(owner => !owner.Stopped);
    }
}
