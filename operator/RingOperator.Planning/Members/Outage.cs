using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>The members that are failing, and whether they are too many for the others to take their load.</summary>
/// <param name="Widespread">More than <c>failover.maxDownPercent</c> are failing, so nothing is reassigned.</param>
internal sealed record Outage(bool Widespread)
{
    /// <summary>
    /// Marks as down the members whose grace time is over, unless the outage is widespread or the ring suspended.
    /// </summary>
    public static Outage Assess(Draft draft)
    {
        // Members in their grace time count too: by the time the first is due for repair, a cascade already shows.
        var failing = draft.Members.Where(IsFailing).ToList();
        var counted = failing.Count + draft.Members.Count(member => member.Live && (member.Copies > 0 || !member.Leaving));
        var widespread = failing.Count * 100 > counted * draft.Spec.Failover.MaxDownPercent;

        // The members of a table that has just been taken from their volumes are about to be admitted.
        if (widespread && draft.Seen is not { Restore: true, LastGeneration: 0 })
        {
            draft.Obstacles.Add(new("TooManyMembersDown",
                $"{failing.Count} of {counted} members are not ready ({Wording.Names(failing)}), which is more than "
                + $"{draft.Spec.Failover.MaxDownPercent}%. Their load could bring the rest down, so nothing is reassigned. "
                + "Bring them back, or raise spec.failover.maxDownPercent."));
        }
        else if (!widespread && !draft.Spec.Suspend)
        {
            foreach (var member in draft.Members.Where(member => !member.Live))
            {
                // A terminating pod will not recover. Under Fenced, giving up on it early costs nothing that it still has.
                var hopeless = member is { Terminating: true, Departure: Departure.Forced, Witness.AppError: not null }
                    && draft.Spec.Failover.Policy != FailoverPolicy.Timeout;
                member.Down = hopeless || member.Full
                    || draft.Reached(Roster.UnreadySince(draft, member) + GraceOf(draft, member));
            }
        }

        return new(widespread);
    }

    /// <summary>No request waits for a member whose copies are all parked, so it may take longer.</summary>
    private static TimeSpan GraceOf(Draft draft, MemberFacts member) =>
        member is { Copies: 0, Parked.Count: > 0 } ? draft.Spec.Disruptions.RestartTimeout : draft.Spec.Failover.After;

    /// <summary>A pod that is gone for good is not failing: nothing would ever end that outage.</summary>
    private static bool IsFailing(MemberFacts member) =>
        !member.Live && member.Before != MemberState.Retired && member is not { Departure: Departure.Forced, Pod: null }
        && ((member.Copies > 0 && !member.Empty) || (member.Pod is { Terminating: false, Finished: false } && !member.Leaving));
}
