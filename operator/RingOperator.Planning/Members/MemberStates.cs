using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Members;

/// <summary>Writes what the step has made of each member into its entry, and announces the states that changed.</summary>
internal static class MemberStates
{
    public static void Write(Draft draft)
    {
        foreach (var member in draft.Members)
        {
            var state = StateOf(draft, member);
            member.Removed = state is null;
            member.Entry = WithPodDetails(member) with
            {
                State = state ?? MemberState.Unknown,
                Since = SinceOf(draft, member, state),
                Turn = member.Turn,
                Leased = IsLeased(draft, member),
                Revived = IsRevivedUnderLeases(draft, member, state) ? draft.Generation : member.Entry.Revived,
            };
            if (state != member.PreviousState && NewsOf(member, state) is { } news)
            {
                draft.Events.Add(news);
            }
        }
    }

    /// <summary>The member's state in the next table, or null if it has no more part in the ring.</summary>
    private static MemberState? StateOf(Draft draft, MemberFacts member)
    {
        var idle = draft.HoldsNothing(member);
        if (idle && !member.Stopped && IsForDeploymentToRemove(draft, member))
        {
            return MemberState.Retired;
        }

        if (member is { Live: true, Leaving: true })
        {
            return idle ? MemberState.Drained : MemberState.Draining;
        }

        // Its sidecar stays for as long as it is draining, and stops once it is restarting.
        if (member is { Live: true, HandsOver: true } && !(idle && member.Terminating))
        {
            return MemberState.Draining;
        }

        if (member is { Live: true, Terminating: false })
        {
            return MemberState.Active;
        }

        return idle && member.Parked.Count == 0 && !KeepsEntryWhileEmpty(member) ? null
            : member.Down ? MemberState.Down
            : IsAway(member) && member.Returns ? MemberState.Restarting
            : MemberState.Unready;
    }

    private static bool IsForDeploymentToRemove(Draft draft, MemberFacts member) => draft.Spec.IsDeployment && member
        is { Departure: Departure.ScaleDown }
        or { Departure: Departure.Removal, Pod.Removal.By: Remover.Controller }
        or { Departure: Departure.Forced, PreviousState: MemberState.Retired };

    /// <summary>
    /// An unready pod that is meant to stay keeps its entry, and so counts towards an outage. One that was only
    /// unready because it had retired leaves the list, turns ready, and joins again.
    /// </summary>
    private static bool KeepsEntryWhileEmpty(MemberFacts member) =>
        !IsAway(member) && !member.Leaving && member.PreviousState != MemberState.Retired;

    private static bool IsAway(MemberFacts member) => member.Terminating || member.Pod is null or { Finished: true };

    private static DateTimeOffset? SinceOf(Draft draft, MemberFacts member, MemberState? state) =>
        MemberTimes.IsUnready(state) ? MemberTimes.UnreadySince(draft, member)
        : state == MemberState.Draining ? MemberTimes.DrainingSince(draft, member)
        : null;

    private static bool IsLeased(Draft draft, MemberFacts member) =>
        draft.LeasesSince is { } since && draft.Spec.HoldsData && (member.Entry.Leased || ServesUnderLeasesOf(member, since));

    private static bool ServesUnderLeasesOf(MemberFacts member, long generation) =>
        member is { Stopped: false, TrustedReport: { Protocol: >= MemberReport.ParksAndLeases } report }
        && report.Generation >= generation;

    private static bool IsRevivedUnderLeases(Draft draft, MemberFacts member, MemberState? state) =>
        draft.LeasesSince is not null && member.PreviousState == MemberState.Down && state != MemberState.Down;

    /// <summary>Only the admitted pod counts. Once it has stopped, the entry keeps the volume that its data was on.</summary>
    private static Member WithPodDetails(MemberFacts member)
    {
        if (member.Pod is not { Address: { } address } pod || pod.Uid != member.Entry.Uid)
        {
            return member.Entry;
        }

        var entry = member.Entry with { Address = address, Zone = pod.Zone, Weight = pod.Weight };
        return member.Stopped ? entry : entry with { Volume = pod.Volume ?? entry.Volume, JournalOnVolume = pod.JournalOnVolume };
    }

    private static RingEvent? NewsOf(MemberFacts member, MemberState? state) => state switch
    {
        MemberState.Active when member.PreviousState == MemberState.Unknown =>
            new("MemberJoined", $"{member.Name} joined the ring."),
        MemberState.Draining when member.HandsOver =>
            new("MemberDraining", $"{member.Name} is making its replicas the primaries, so that its pod can go."),
        MemberState.Draining =>
            new("MemberDraining", $"{member.Name} is handing over its {Wording.Count(member.Copies, "vnode")}."),
        MemberState.Drained or MemberState.Retired when member.PreviousState == MemberState.Draining =>
            new("MemberDrained", $"{member.Name} holds nothing any more."),
        MemberState.Down =>
            new("MemberDown", $"{member.Name} has not been ready since {member.Entry.Since:u}.", Warning: true),
        _ => null,
    };
}
