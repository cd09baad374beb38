using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>
/// Takes copies away from members that have lost them or are down, and promotes a replica where the primary went.
/// </summary>
internal static class Failover
{
    public static void Run(Draft draft)
    {
        var failed = draft.Members.Where(member => member.Copies > 0 && HasFailed(member)).ToList();
        if (failed.Count == 0)
        {
            return;
        }

        var held = failed.ConvertAll(member => member.Copies);
        var moving = ForgetFailedBystanders(draft);
        for (var vnode = 0; vnode < draft.Owners.Count; vnode++)
        {
            if (!moving.Contains(vnode) && draft.OwnersOf(vnode).Any(HasFailed))
            {
                FailOver(draft, vnode);
            }
        }

        foreach (var (member, before) in failed.Zip(held).Where(pair => pair.First.Copies < pair.Second))
        {
            var cause = member.Swapped ? "has come back on another volume"
                : member.Empty ? "has stopped and kept no data"
                : member.Down ? "is down"
                : "has stopped before it had handed over";
            draft.Events.Add(new("FailedOver",
                $"{member.Name} {cause}, and no longer owns {Wording.Count(before - member.Copies, "vnode")}.", Warning: true));
        }
    }

    /// <summary>
    /// Whether a replica of the vnode, having read that the member is down, says that the last lease it gave has run out. The
    /// member needs one from each replica, so it has then stopped serving the vnode.
    /// </summary>
    public static bool HasOutlivedLease(Draft draft, MemberFacts member, IEnumerable<MemberFacts> replicas) =>
        member is { Down: true, Before: MemberState.Down, Entry.Leased: true } && draft.LeasesSince is not null
        && replicas.Any(replica => replica is { Acknowledged: true, Witness.LeasesEnded: true }
            && replica.Witness.Unheard!.Value.Any(unheard => unheard.Member == member.Name));

    /// <summary>Puts first the owner that is best placed to serve.</summary>
    public static ImmutableArray<int> WithBestPrimary(Draft draft, ImmutableArray<int> owners)
    {
        if (owners.IsEmpty)
        {
            return owners;
        }

        var best = owners.Select(owner => draft.Members[owner])
            .MinBy(member =>
                (member.Empty, !member.Live, !member.Responsive, member.Leaving, member.Primaries / member.Entry.Weight))!;
        return owners.Remove(best.Index).Insert(0, best.Index);
    }

    private static bool HasFailed(MemberFacts member) =>
        member.Empty || member.Swapped || member.Down || LeftEarly(member)
        || member is { Departure: Departure.Forced, Stopped: true };

    /// <summary>
    /// Its pod went before its handover was done. What it still owns is parked, with no bookmark to catch up from.
    /// </summary>
    private static bool LeftEarly(MemberFacts member) => member is { HandsOver: true, Returns: true, Live: false };

    private static void FailOver(Draft draft, int vnode)
    {
        var (owners, survivors) = (draft.Owners[vnode], Survivors(draft, vnode));
        if (survivors.Length < owners.Length)
        {
            draft.SetOwners(vnode, survivors.Contains(owners[0]) ? survivors : WithBestPrimary(draft, survivors));
        }

        if (survivors.IsEmpty)
        {
            draft.ReportLost(draft.SlotsOf(vnode));
        }

        // A volume that a person has accepted may be a backup, which is better than nothing.
        foreach (var member in owners.RemoveRange(survivors).Select(owner => draft.Members[owner]))
        {
            if (survivors.IsEmpty ? member is { Swapped: true, Empty: true } : LeftEarly(member))
            {
                Parking.Park(draft, vnode, member);
            }
        }
    }

    private static ImmutableArray<int> Survivors(Draft draft, int vnode)
    {
        var primary = draft.Owners[vnode][0];
        var copies = draft.Owners[vnode].RemoveAll(owner => draft.Members[owner].Empty);
        if (copies.All(owner => draft.Members[owner].Abandoned))
        {
            return [];
        }

        // A member that has failed may hold the last copy: it goes only where another is known to be in good hands.
        return copies.Any(owner => draft.Members[owner].Sound)
            ? copies.RemoveAll(
                owner => HasFailed(draft.Members[owner]) && (owner != primary || MayReplace(draft, draft.Members[owner], vnode)))
            : copies;
    }

    private static bool MayReplace(Draft draft, MemberFacts primary, int vnode)
    {
        var table = draft.Seen.Table!;
        var owners = table.OwnersOf(draft.SlotsOf(vnode).First);
        return primary.Stopped
            || (primary.Down && draft.Spec.Failover.Policy == FailoverPolicy.Timeout)
            || (primary is { Acknowledged: true, Witness.Fenced: true } && owners[0] == primary.Index && table.Fences(vnode))
            || (owners[0] == primary.Index && HasOutlivedLease(draft, primary, owners.Select(owner => draft.Members[owner])));
    }

    /// <summary>
    /// While a move is in flight its two sides stay as they are, but another owner that has failed would block every write.
    /// Returns the vnodes that are moving.
    /// </summary>
    private static HashSet<int> ForgetFailedBystanders(Draft draft)
    {
        var moving = new HashSet<int>();
        for (var index = 0; index < draft.Moves.Count; index++)
        {
            var move = draft.Moves[index];
            var inGoodHands = draft.Members[move.Source].Sound && draft.Members[move.Target].Sound;
            var owners = draft.OwnersOf(move).RemoveAll(owner => owner != move.Source && owner != move.Target
                && (draft.Members[owner].Empty || (inGoodHands && HasFailed(draft.Members[owner]))));
            draft.Moves[index] = move with { Leaves = owners.Contains(move.Leaves ?? -1) ? move.Leaves : null };
            foreach (var vnode in draft.VnodesOf(move))
            {
                moving.Add(vnode);
                if (owners.Length < draft.Owners[vnode].Length)
                {
                    draft.SetOwners(vnode, owners);
                }
            }
        }

        return moving;
    }
}
