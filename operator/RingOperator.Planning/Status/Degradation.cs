using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Members;
using RingOperator.Planning.Moves;
using RingOperator.Routing;

namespace RingOperator.Planning.Status;

/// <summary>How a ring has fewer copies or live members than it should, or has lately lost data.</summary>
internal static class Degradation
{
    public static Finding? Find(Draft draft, RoutingTable table, RingStatus status, Outage outage) =>
        RecentLoss(draft, table) ?? UnreadyMembers(draft, outage) ?? MissingCopies(draft, table, status);

    private static Finding? RecentLoss(Draft draft, RoutingTable table) =>
        table.Notes.LastLoss is { } loss && !draft.Timers.Set(loss.At + DataLoss.Window).Expired
            ? new("DataLost", Wording.Lost(loss.Slots))
            : null;

    private static Finding? UnreadyMembers(Draft draft, Outage outage)
    {
        var unready = draft.Members.FindAll(member => MemberTimes.IsUnready(member.Entry.State));
        return unready.Count > 0
            ? new(outage.Widespread ? "TooManyMembersDown" : "MembersUnready", $"Not ready: {MemberFacts.Names(unready)}.")
            : null;
    }

    private static Finding? MissingCopies(Draft draft, RoutingTable table, RingStatus status)
    {
        if (status.MissingCopies == 0 || table.Owners.All(owners => owners.IsEmpty))
        {
            return null;
        }

        var copies = draft.Spec.Placement.ReplicationFactor;
        var thin = table.Owners.Count(owners => owners.Length < copies);
        return status.ActiveMembers < copies
            ? new("TooFewMembers", $"{copies} copies need {copies} members and the ring has {status.ActiveMembers}. "
                + "Raise spec.replicas or lower replicationFactor.")
            : new("MissingCopies", $"{Wording.Count(thin, "vnode")} short of {copies} copies.");
    }
}
