using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Sidecar;

internal enum Verdict
{
    /// <summary>The app here takes the request.</summary>
    Serve,

    /// <summary>Another member is the primary.</summary>
    Forward,

    /// <summary>Nobody can take it yet; a later view will tell.</summary>
    Hold,

    /// <summary>This member will not take it, and its sender should look again.</summary>
    Refuse,

    /// <summary>This member is no longer a replica, which the primary has yet to hear. The write is safe without it.</summary>
    Excuse,
}

/// <summary>The rules of the ownership gate.</summary>
internal static class Verdicts
{
    /// <param name="senderGeneration">The table of the sidecar that forwarded the request; 0 for a client's.</param>
    public static Verdict ForRequest(this View view, int slot, long senderGeneration)
    {
        var owners = view.Ownership(slot).Owners;
        var move = view.MoveAt(slot);
        if (owners.IsEmpty)
        {
            return Verdict.Hold;
        }

        if (owners[0] == view.Index)
        {
            var shut = (move is not null && view.Holds.ContainsKey(move.Id))
                || view.IsClaimed(new(slot, slot))
                || (view.Table!.Driver != HandoffDriver.None && view.Table.Fences(view.Table.VnodeOf(slot))
                    && view.Table.OwnersOf(slot)[0] == view.Index)
                || !view.HasLeasesFor(owners);
            return view.Closed ? Verdict.Refuse : view.Admitted && !shut ? Verdict.Serve : Verdict.Hold;
        }

        // In both cases the sender may know better, and would only send the request back.
        var takingOver = move is { Promote: true }
            && move.Target == view.Index
            && (view.PhaseOf(move.Id) == MovePhase.Copied || !view.Admitted);
        return takingOver || senderGeneration > view.Generation ? Verdict.Hold : Verdict.Forward;
    }

    /// <summary>Whether no replica among these owners can have taken over yet, in a ring that fails over by leases.</summary>
    public static bool HasLeasesFor(this View view, ImmutableArray<int> owners)
    {
        for (var rank = 1; view.Table!.LeasesSince is not null && rank < owners.Length; rank++)
        {
            if (!view.Leases!.Holds(view.Table.Members[owners[rank]].Name))
            {
                return false;
            }
        }

        return true;
    }

    /// <param name="epoch">The epoch with which the sender serves the slot.</param>
    public static Verdict ForReplicaWrite(this View view, int slot, long epoch, long senderGeneration)
    {
        var (owners, current) = view.Ownership(slot);
        var hasCopy = owners.IndexOf(view.Index) > 0
            || (view.MoveAt(slot) is { } move && move.Target == view.Index && view.PhaseOf(move.Id) == MovePhase.Copied);
        var mayServe = view is { Admitted: true, Closed: false } && hasCopy && epoch >= current;
        return mayServe && !view.IsClaimed(new(slot, slot)) ? Verdict.Serve
            : senderGeneration > view.Generation && !view.Closed ? Verdict.Hold
            : senderGeneration < view.Generation && epoch == current && !owners.Contains(view.Index) && view.MoveAt(slot) is null
                ? Verdict.Excuse
            : Verdict.Refuse;
    }

    /// <summary>
    /// For a member that is asked to serve in the primary's place. If it will not, the request goes the usual way.
    /// </summary>
    public static Verdict ForStandIn(this View view, Request request)
    {
        var may = request.Role == Role.Overflow
            ? view.Table!.LoadBound is not null
            : view.Ownership(request.Slot).Owners.IndexOf(view.Index) > 0 && view.Generation >= request.SenderGeneration;
        return may
            && view is { Admitted: true, Closed: false, Entry.IsLive: true }
            && !view.IsClaimed(new(request.Slot, request.Slot))
            ? Verdict.Serve
            : Verdict.Refuse;
    }

    /// <summary>
    /// Whether the holder of this key can be the slot's primary by now: it is an owner, or a move makes it one.
    /// </summary>
    public static bool MayWriteAsPrimary(this View view, int slot, string key) =>
        view.Table is { } table && slot < table.Slots
        && (table.OwnersOf(slot).Any(owner => table.Members[owner].Incarnation?.Key == key)
            || table.Moves.Any(
                move => move.Promote && move.Slots.Contains(slot) && table.Members[move.Target].Incarnation?.Key == key));
}
