using System.Collections.Immutable;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Gating;

/// <summary>The rules of the ownership gate. Each is a pure function of one view.</summary>
internal static class GateRules
{
    public static Verdict VerdictOn(this View view, Request request) =>
        request.Slot >= view.Table!.Slots ? Verdict.Refuse : request.Role switch
        {
            Role.Primary => view.ForRequest(request.Slot, request.SenderGeneration),
            Role.Replica => view.ForReplicaWrite(request.Slot, request.Epoch, request.SenderGeneration),
            _ => view.MayStandIn(request) ? Verdict.Serve : Verdict.Refuse,
        };

    /// <param name="senderGeneration">The table of the sidecar that forwarded the request; 0 for a client's.</param>
    public static Verdict ForRequest(this View view, int slot, long senderGeneration)
    {
        var owners = view.Ownership(slot).Owners;
        if (owners.IsEmpty)
        {
            return Verdict.Hold;
        }

        if (owners[0] == view.Index)
        {
            var mayServe = view.Admitted && !view.IsPaused(slot)
                && (view.IsExternal ? view.HasAcquired(slot) : view.HasLeasesFor(owners));
            return view.Closed ? Verdict.Refuse : mayServe ? Verdict.Serve : Verdict.Hold;
        }

        // In both cases the sender may know better, and would only send the request back.
        return view.IsTakingOver(slot) || senderGeneration > view.Generation ? Verdict.Hold : Verdict.Forward;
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

    /// <summary>
    /// Whether the holder of this key can be the slot's primary by now: it is an owner, or a move makes it one.
    /// </summary>
    public static bool MayWriteAsPrimary(this View view, int slot, string key)
    {
        if (view.Table is not { } table || slot >= table.Slots)
        {
            return false;
        }

        bool HoldsKey(int member) => table.Members[member].Incarnation?.Key == key;
        return table.OwnersOf(slot).Any(HoldsKey)
            || table.Moves.Any(move => move.Promote && move.Slots.Contains(slot) && HoldsKey(move.Target));
    }

    /// <param name="epoch">The epoch with which the sender serves the slot.</param>
    private static Verdict ForReplicaWrite(this View view, int slot, long epoch, long senderGeneration)
    {
        var (owners, currentEpoch) = view.Ownership(slot);
        var isReplica = owners.IndexOf(view.Index) > 0 || view.HasJustCopied(slot);
        if (isReplica && epoch >= currentEpoch && view.LetsThrough(slot))
        {
            return Verdict.Serve;
        }

        if (senderGeneration > view.Generation && !view.Closed)
        {
            return Verdict.Hold;
        }

        var senderIsBehind = senderGeneration < view.Generation && epoch == currentEpoch;
        var hasNoPartInSlot = !owners.Contains(view.Index) && view.MoveAt(slot) is null;
        return senderIsBehind && hasNoPartInSlot ? Verdict.Excuse : Verdict.Refuse;
    }

    /// <summary>Whether it may serve in the primary's place. If not, the request goes the usual way.</summary>
    private static bool MayStandIn(this View view, Request request)
    {
        if (request.Role == Role.Session)
        {
            return view.IsStateless && view.LetsThrough(request.Slot);
        }

        var fitsRole = request.Role == Role.Overflow
            ? view.Table!.LoadBound is not null
            : view.Ownership(request.Slot).Owners.IndexOf(view.Index) > 0 && view.Generation >= request.SenderGeneration;
        return fitsRole && view.LetsThrough(request.Slot) && view.Entry!.IsLive;
    }

    private static bool LetsThrough(this View view, int slot) => view.Admitted && !view.Closed && !view.IsClaimed(slot);

    /// <summary>A cutover, a hook or a failover needs the slot to stand still.</summary>
    private static bool IsPaused(this View view, int slot) =>
        (view.MoveAt(slot) is { } move && view.Holds.ContainsKey(move.Id)) || view.IsClaimed(slot) || view.IsFencedFrom(slot);

    private static bool IsFencedFrom(this View view, int slot) =>
        !view.IsStateless && view.Table!.Fences(view.Table.VnodeOf(slot)) && view.Table.OwnersOf(slot)[0] == view.Index;

    /// <summary>The source may have released the slot to this member, or to its predecessor, without its having heard.</summary>
    private static bool IsTakingOver(this View view, int slot) =>
        view.MoveAt(slot) is { Promote: true } move && move.Target == view.Index && (view.HasJustCopied(slot) || !view.Admitted);

    private static bool HasJustCopied(this View view, int slot) =>
        view.MoveAt(slot) is { } move && move.Target == view.Index && view.PhaseOf(move.Id) == MovePhase.Copied;
}
