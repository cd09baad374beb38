using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Moves;

/// <summary>The end of a lease as proof that a member has stopped serving.</summary>
internal static class Leases
{
    /// <summary>
    /// Whether a replica of the vnode, having read that the member is down, says that the last lease it gave has run out. The
    /// member needs one from each replica, so it has then stopped serving the vnode.
    /// </summary>
    public static bool HaveExpired(Draft draft, MemberFacts member, IEnumerable<MemberFacts> replicas) =>
        ServesUnderLeases(draft, member) && IsListedAsDown(member) && replicas.Any(replica => ReportsExpiry(replica, member));

    private static bool ServesUnderLeases(Draft draft, MemberFacts member) =>
        draft.LeasesSince is not null && member.Entry.Leased;

    private static bool IsListedAsDown(MemberFacts member) => member is { Down: true, PreviousState: MemberState.Down };

    private static bool ReportsExpiry(MemberFacts replica, MemberFacts member) =>
        replica is { Acknowledged: true, TrustedReport: { LeasesEnded: true } report }
        && report.Unheard!.Value.Any(unheard => unheard.Member == member.Name);
}
