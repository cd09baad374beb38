using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>Keeps the table's list of members in step with the pods.</summary>
internal static class Roster
{
    public static void AdmitNewPods(Draft draft, RingSize size)
    {
        // A Deployment that has more pods than replicas is about to remove some, and it starts with the newest. Under the guard
        // it removes those that the ring retires, and so they must be members.
        if (draft.Spec is { WorkloadRef.Kind: WorkloadKind.Deployment, IsGuarded: false }
            && !RingSize.IsRollingOut(draft.Seen)
            && draft.Seen.Workload.Replicas <= size.Kept
            && draft.Seen.Pods.Count(pod => pod is { Terminating: false, Finished: false }) > draft.Seen.Workload.Replicas)
        {
            return;
        }

        var names = draft.Members.Select(member => member.Name).ToHashSet();
        var ready = draft.Seen.Pods.Where(pod => pod is { Ready: true, Terminating: false, Finished: false, Address: not null });
        foreach (var pod in ready.Where(pod => !names.Contains(pod.Name)).OrderBy(pod => pod.Name, StringComparer.Ordinal))
        {
            var member = new MemberFacts(draft.Seen, draft.Members.Count, new(pod.Name, State: MemberState.Unknown), pod);
            if (!draft.Stateful || member is { Report.Stopping: false, Foreign: false })
            {
                member.Admit(draft.Generation);
                draft.Members.Add(member);
            }
        }
    }

    /// <summary>
    /// Admits what has taken a member's place: a new pod, a restarted app, or a sidecar with a new journal.
    /// Until then it serves nothing, which gives the step time to take away whatever it no longer has.
    /// </summary>
    public static void AdmitReturningPods(Draft draft)
    {
        foreach (var member in draft.Members)
        {
            var present = member.Pod is { Address: not null, Finished: false }
                && (draft.Stateful ? member.Report is { AppError: null } : member.Pod.Ready);
            var changed = member.Pod?.Uid != member.Entry.Uid || member.Report?.Incarnation != member.Entry.Incarnation;
            var unsettled = ((member.Empty || member.Swapped) && !draft.HoldsNothing(member))
                || (member.Forgot && draft.IsMoving(member)) || member.Foreign;
            if (present && changed && !unsettled)
            {
                member.Admit(draft.Generation);
            }
        }
    }

    public static void SetStates(Draft draft)
    {
        foreach (var member in draft.Members)
        {
            var state = StateOf(draft, member);
            member.Removed = state is null;
            member.Entry = member.Entry with
            {
                State = state ?? MemberState.Unknown,
                Since = state switch
                {
                    MemberState.Unready or MemberState.Restarting or MemberState.Down => UnreadySince(draft, member),
                    MemberState.Draining => DrainingSince(draft, member),
                    _ => null,
                },
                Turn = member.Turn,
                Leased = IsLeased(draft, member),
                Revived = draft.LeasesSince is not null && member.Before == MemberState.Down && state != MemberState.Down
                    ? draft.Generation
                    : member.Entry.Revived,
            };
            if (member.Pod is { Address: { } address } pod && pod.Uid == member.Entry.Uid)
            {
                member.Entry = member.Entry with { Address = address, Zone = pod.Zone, Weight = pod.Weight };
                if (!member.Stopped)
                {
                    var volume = pod.Volume ?? member.Entry.Volume;
                    member.Entry = member.Entry with { Volume = volume, JournalOnVolume = pod.JournalOnVolume };
                }
            }

            Announce(draft, member, state);
        }
    }

    public static DateTimeOffset UnreadySince(Draft draft, MemberFacts member) =>
        member.Before is MemberState.Unready or MemberState.Restarting or MemberState.Down
            ? member.Entry.Since ?? draft.Now
            : LastHeardFrom(draft, member) is { } heard && heard < draft.Now ? heard : draft.Now;

    /// <summary>
    /// When a member that answers nobody last asked a replica for a lease. An operator that has only now taken over learns from
    /// this how long ago its node went.
    /// </summary>
    public static DateTimeOffset? LastHeardFrom(Draft draft, MemberFacts member) => member.Pod?.ReportError is null ? null
        : draft.Members.SelectMany(other => other.Witness?.Unheard ?? []).Where(unheard => unheard.Member == member.Name)
            .Max(unheard => unheard.Since);

    public static DateTimeOffset DrainingSince(Draft draft, MemberFacts member) =>
        member.Before == MemberState.Draining ? member.Entry.Since ?? draft.Now : draft.Now;

    private static bool IsLeased(Draft draft, MemberFacts member) => draft.LeasesSince is { } since && (member.Entry.Leased
        || (member is { Stopped: false, Witness.Protocol: >= MemberReport.ParksAndLeases }
            && member.Witness.Generation >= since));

    /// <summary>The member's state in the next table, or null if it has no more part in the ring.</summary>
    private static MemberState? StateOf(Draft draft, MemberFacts member)
    {
        var idle = draft.HoldsNothing(member);
        var retires = draft.Spec.WorkloadRef.Kind == WorkloadKind.Deployment
            && (member.Departure == Departure.ScaleDown
                || member is { Departure: Departure.Removal, Pod.Removal.By: Remover.Controller }
                || (member.Before == MemberState.Retired && member.Departure == Departure.Forced));
        if (idle && retires && !member.Stopped)
        {
            return MemberState.Retired;
        }

        // Its sidecar stays for as long as it is draining, and stops once it is restarting.
        if (member is { Live: true, HandsOver: true, Leaving: false } && !(idle && member.Terminating))
        {
            return MemberState.Draining;
        }

        if (member.Live && (member.Leaving || !member.Terminating))
        {
            return !member.Leaving ? MemberState.Active : idle ? MemberState.Drained : MemberState.Draining;
        }

        // An unready pod that is meant to stay keeps its entry, and so counts towards an outage. One that was only
        // unready because it had retired leaves the list, turns ready, and joins again.
        var away = member.Terminating || member.Pod is null or { Finished: true };
        if (idle && member.Parked.Count == 0 && (away || member.Leaving || member.Before == MemberState.Retired))
        {
            return null;
        }

        return member.Down ? MemberState.Down : away && member.Returns ? MemberState.Restarting : MemberState.Unready;
    }

    private static void Announce(Draft draft, MemberFacts member, MemberState? state)
    {
        RingEvent? news = state == member.Before ? null : state switch
        {
            MemberState.Active when member.Before == MemberState.Unknown =>
                new("MemberJoined", $"{member.Name} joined the ring."),
            MemberState.Draining when member.HandsOver =>
                new("MemberDraining", $"{member.Name} is making its replicas the primaries, so that its pod can go."),
            MemberState.Draining =>
                new("MemberDraining", $"{member.Name} is handing over its {Wording.Count(member.Copies, "vnode")}."),
            MemberState.Drained or MemberState.Retired when member.Before == MemberState.Draining =>
                new("MemberDrained", $"{member.Name} holds nothing any more."),
            MemberState.Down =>
                new("MemberDown", $"{member.Name} has not been ready since {member.Entry.Since:u}.", Warning: true),
            _ => null,
        };
        if (news is not null)
        {
            draft.Events.Add(news);
        }
    }
}
