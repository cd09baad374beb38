using RingOperator.Planning.Drafting;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Members;

/// <summary>The members that are failing, and whether they are too many for the others to take their load.</summary>
/// <param name="Failing">Those in their grace time too, so that a cascade shows before the first is due for repair.</param>
/// <param name="Counted">Those, and the live members that have a part in the ring.</param>
/// <param name="Widespread">More than <c>failover.maxDownPercent</c> are failing, so nothing is reassigned.</param>
internal sealed record Outage(IReadOnlyList<MemberFacts> Failing, int Counted, bool Widespread)
{
    public static Outage Of(Draft draft)
    {
        var failing = IsWindingDown(draft) ? [] : draft.Members.FindAll(IsFailing);
        var counted = failing.Count + draft.Members.Count(member => member.Live && (member.Copies > 0 || !member.Leaving));
        return new(failing, counted, Widespread: failing.Count * 100 > counted * draft.Spec.Failover.MaxDownPercent);
    }

    /// <summary>Stalls the ring if the outage is widespread.</summary>
    public void Note(Draft draft)
    {
        // The members of a table that has just been taken from their volumes are about to be admitted.
        if (Widespread && draft.Seen is not { Restore: true, LastGeneration: 0 })
        {
            draft.Obstacles.Add(new("TooManyMembersDown",
                $"{Failing.Count} of {Counted} members are not ready ({MemberFacts.Names(Failing)}), which is more than "
                + $"{draft.Spec.Failover.MaxDownPercent}%. Their load could bring the rest down, so nothing is reassigned. "
                + "Bring them back, or raise spec.failover.maxDownPercent."));
        }
    }

    /// <summary>Marks the members whose grace time is over, unless the outage is widespread or the ring suspended.</summary>
    public void MarkDown(Draft draft)
    {
        if (Widespread || draft.Spec.Suspend || IsWindingDown(draft))
        {
            return;
        }

        foreach (var member in draft.Members.Where(member => !member.Live))
        {
            member.Down = WillNotRecover(draft, member) || member.VolumeFull
                || draft.Timers.Set(MemberTimes.UnreadySince(draft, member) + GraceOf(draft, member)).Expired;
        }
    }

    /// <summary>Its apps are finishing their work as their pods stop, and nobody is waiting for their slots.</summary>
    private static bool IsWindingDown(Draft draft) => draft.Spec.StateIsExternal && draft.Seen.Workload.Replicas == 0;

    /// <summary>
    /// A terminating pod will not. Under Fenced, giving up on it early costs nothing that it still has, but for running jobs.
    /// </summary>
    private static bool WillNotRecover(Draft draft, MemberFacts member) =>
        member is { Terminating: true, Departure: Departure.Forced, TrustedReport.AppError: not null }
        && draft.Spec is { Failover.Policy: not FailoverPolicy.Timeout, StateIsExternal: false };

    /// <summary>No request waits for a member whose copies are all parked, so it may take longer.</summary>
    private static TimeSpan GraceOf(Draft draft, MemberFacts member) =>
        member is { Copies: 0, Parked.Count: > 0 } ? draft.Spec.Disruptions.RestartTimeout : draft.Spec.Failover.After;

    private static bool IsFailing(MemberFacts member) => !member.Live && !IsGoneOnPurpose(member) && IsMissed(member);

    /// <summary>A pod that is gone for good is not failing: nothing would ever end that outage.</summary>
    private static bool IsGoneOnPurpose(MemberFacts member) =>
        member is { PreviousState: MemberState.Retired } or { Departure: Departure.Forced, Pod: null };

    /// <summary>It has data, or a pod that should be serving.</summary>
    private static bool IsMissed(MemberFacts member) =>
        member is { Copies: > 0, LostData: false } or { Pod.IsActive: true, Leaving: false };
}
