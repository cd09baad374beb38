using RingOperator.Planning.Drafting;

namespace RingOperator.Planning.Moves;

/// <summary>Marks the members that hold moves up, so that the next moves go round them.</summary>
internal static class MoveFaults
{
    /// <summary>How long a sidecar may take to learn of its move before it counts as cut off from the API server.</summary>
    private static readonly TimeSpan ReadingTime = TimeSpan.FromSeconds(5);

    /// <summary>A sidecar that does not hear of its move reports no failure either, and would block the move for ever.</summary>
    public static void MarkUnreadTables(Draft draft)
    {
        foreach (var member in draft.Members.Where(member => member.Report?.Generation >= member.Entry.Unread))
        {
            member.Entry = member.Entry with { Unread = null };
        }

        foreach (var move in MoveFacts.InFlight(draft))
        {
            if (move.Entry.Published is not { } published)
            {
                continue;
            }

            foreach (var member in move.Owners.Append(move.Target))
            {
                var unread = member.TrustedReport?.Generation < published.Generation;
                if (unread && draft.Timers.Set(published.At + ReadingTime).Expired)
                {
                    member.Entry = member.Entry with { Unread = member.Entry.Unread ?? published.Generation };
                }
            }
        }
    }

    /// <summary>
    /// A failure in the release that is being rolled out stops the rollout. One in the release that it replaces must not.
    /// </summary>
    public static void ShunFailingTargets(Draft draft)
    {
        var failing = MoveFacts.InFlight(draft).Where(move => move.IsStuck).Select(move => move.Target).ToHashSet();
        foreach (var member in draft.Members.Where(member => member.Entry.Shunned || failing.Contains(member)))
        {
            member.Entry = member.Entry with { Shunned = member.Pod?.Outdated == true };
        }
    }
}
