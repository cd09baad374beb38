using System.Collections.Immutable;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Spec;

namespace RingOperator.Planning.Moves;

/// <summary>
/// Takes copies away from members that have lost them or are down, and promotes a replica where the primary went.
/// </summary>
internal static class Failovers
{
    public static void Run(Draft draft)
    {
        var failed = draft.Members.Where(member => member.Copies > 0 && HasFailed(member))
            .Select(member => (Member: member, Held: member.Copies))
            .ToList();
        if (failed.Count == 0)
        {
            return;
        }

        DropFailedBystanders(draft);
        var moving = draft.Moves.SelectMany(draft.VnodesOf).ToHashSet();
        for (var vnode = 0; vnode < draft.Owners.Count; vnode++)
        {
            if (!moving.Contains(vnode) && draft.OwnersOf(vnode).Any(HasFailed))
            {
                FailOver(draft, vnode);
            }
        }

        foreach (var (member, held) in failed.Where(each => each.Member.Copies < each.Held))
        {
            var taken = Wording.Count(held - member.Copies, "vnode");
            var message = $"{member.Name} {CauseOf(draft, member)}, and no longer owns {taken}.";
            draft.Events.Add(new("FailedOver", message, Warning: true));
        }
    }

    /// <summary>Puts first the owner that is best placed to serve.</summary>
    public static ImmutableArray<int> WithBestPrimary(Draft draft, ImmutableArray<int> owners)
    {
        if (owners.IsEmpty)
        {
            return owners;
        }

        var best = owners.Select(owner => draft.Members[owner])
            .MinBy(member =>
                (member.LostData, !member.Live, !member.Responsive, member.Leaving, member.Primaries / member.Entry.Weight))!;
        return owners.Remove(best.Index).Insert(0, best.Index);
    }

    private static bool HasFailed(MemberFacts member) => member.Down || LacksItsData(member) || LeftTooEarly(member);

    private static bool LacksItsData(MemberFacts member) => member.LostData || member.VolumeSwapped;

    private static bool LeftTooEarly(MemberFacts member) =>
        RestartedMidHandOver(member) || member is { Departure: Departure.Forced, Stopped: true };

    /// <summary>
    /// Its pod went before its handover was done. What it still owns is parked, with no bookmark to catch up from.
    /// </summary>
    private static bool RestartedMidHandOver(MemberFacts member) => member is { HandsOver: true, Returns: true, Live: false };

    private static string CauseOf(Draft draft, MemberFacts member) =>
        member.VolumeSwapped ? "has come back on another volume"
        : member.LostData && draft.Spec.StateIsExternal ? "has stopped"
        : member.LostData ? "has stopped and kept no data"
        : member.Down ? "is down"
        : "has stopped before it had handed over";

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

        foreach (var member in owners.RemoveRange(survivors).Select(owner => draft.Members[owner]))
        {
            if (survivors.IsEmpty ? MayHaveBackup(member) : RestartedMidHandOver(member))
            {
                Parking.Park(draft, vnode, member);
            }
        }
    }

    /// <summary>A volume that a person has accepted may be a backup, which is better than nothing.</summary>
    private static bool MayHaveBackup(MemberFacts member) => member is { VolumeSwapped: true, LostData: true };

    private static ImmutableArray<int> Survivors(Draft draft, int vnode)
    {
        var copies = draft.Owners[vnode].RemoveAll(owner => draft.Members[owner].LostData);
        if (copies.All(owner => draft.Members[owner].Abandoned))
        {
            return [];
        }

        // A member that has failed may hold the last copy: it goes only where another is known to be in good hands.
        return copies.Any(owner => draft.Members[owner].Healthy) ? copies.RemoveAll(owner => Goes(draft.Members[owner])) : copies;

        bool Goes(MemberFacts owner) => HasFailed(owner) && (owner != draft.PrimaryOf(vnode) || MayReplace(draft, owner, vnode));
    }

    private static bool MayReplace(Draft draft, MemberFacts primary, int vnode)
    {
        var timedOut = primary.Down && draft.Spec.Failover.Policy == FailoverPolicy.Timeout;
        return primary.Stopped || timedOut || IsFencedOff(draft, primary, vnode);
    }

    /// <summary>Sidecars speak of the table that they have read, so the member must be the primary in that one too.</summary>
    private static bool IsFencedOff(Draft draft, MemberFacts primary, int vnode)
    {
        var table = draft.Seen.Table!;
        var owners = table.OwnersOf(draft.SlotsOf(vnode).First);
        if (owners[0] != primary.Index)
        {
            return false;
        }

        var fencedItself = primary is { Acknowledged: true, TrustedReport.Fenced: true } && table.Fences(vnode);
        return fencedItself || Leases.HaveExpired(draft, primary, owners.Select(owner => draft.Members[owner]));
    }

    /// <summary>
    /// While a move is in flight its two sides stay as they are, but another owner that has failed would block every write.
    /// </summary>
    private static void DropFailedBystanders(Draft draft)
    {
        foreach (var (index, move) in MoveFacts.InFlight(draft).Index())
        {
            var inGoodHands = move.Source.Healthy && move.Target.Healthy;
            var failed = move.Bystanders.Where(owner => owner.LostData || (inGoodHands && HasFailed(owner)));
            var owners = draft.Owners[move.Vnode].RemoveRange(failed.Select(owner => owner.Index));
            if (move.Entry.Leaves is { } leaves && !owners.Contains(leaves))
            {
                draft.Moves[index] = move.Entry with { Leaves = null };
            }

            foreach (var vnode in draft.VnodesOf(move.Entry).Where(vnode => owners.Length < draft.Owners[vnode].Length))
            {
                draft.SetOwners(vnode, owners);
            }
        }
    }
}
