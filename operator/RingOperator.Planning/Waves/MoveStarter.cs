using RingOperator.Planning.Drafting;
using RingOperator.Planning.Moves;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Waves;

/// <summary>Puts a change into the draft: as a move where sidecars must carry it out, and otherwise as its outcome.</summary>
internal sealed class MoveStarter(Draft draft, Receivers receivers, MoveLimits limits)
{
    /// <summary>False if the move would take its source or its target past their limit.</summary>
    public bool TryStart(Change change)
    {
        if (change.Target is not { } target)
        {
            draft.SetOwners(change.Vnode, draft.Owners[change.Vnode].Remove(change.Leaves!.Index));
            return true;
        }

        // An older sidecar takes no part in moves once it is stopping, so its copy is parked without a bookmark.
        if (change.Parks && target.TrustedReport!.Protocol < MemberReport.ParksAndLeases)
        {
            Parking.Park(draft, change.Vnode, target);
            return true;
        }

        var source = draft.PrimaryOf(change.Vnode);
        if (IsLimited(change))
        {
            if (!limits.HaveRoomFor(source, target, change.IsUrgent))
            {
                return false;
            }

            limits.Count(source, target, change.IsUrgent);
        }

        Start(change, source, target);
        return true;
    }

    /// <summary>Limits spare members the load of copying. Without data, they would only keep slots from being served.</summary>
    private bool IsLimited(Change change) => draft.Spec.Stateful || !change.IsUrgent;

    private void Start(Change change, MemberFacts source, MemberFacts target)
    {
        if (change.AddsOwner(draft))
        {
            receivers.CountCopy(target);
        }

        var slots = draft.SlotsOf(change.Vnode);
        var move = new Move(
            $"{draft.Generation}.{slots.First}", slots, source.Index, target.Index, change.Promote, change.Leaves?.Index)
        {
            Published = new(draft.Generation, draft.Now),
            Parks = change.Parks,
        };
        if (draft.Spec.Stateful)
        {
            draft.Moves.Add(move);
        }
        else
        {
            draft.SetOwners(change.Vnode, move.Apply(draft.Owners[change.Vnode]));
        }
    }
}
