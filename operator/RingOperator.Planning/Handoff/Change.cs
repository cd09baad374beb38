using System.Collections.Immutable;

namespace RingOperator.Planning;

/// <summary>The next change that brings one vnode's owners closer to their goal. It adds one copy at most.</summary>
/// <param name="Target">The member that gains a copy or becomes primary; null where a replica is just dropped.</param>
/// <param name="Leaves">The owner that gives up its copy.</param>
internal sealed record Change(int Vnode, Priority Priority, MemberFacts? Target, bool Promote, MemberFacts? Leaves)
{
    /// <summary>The target is a replica whose copy is to be parked.</summary>
    public bool Parks { get; init; }

    /// <summary>
    /// What an owner that hands over does next with the vnode: it makes a replica the primary, and once its pod is going it has
    /// its own copy parked. Null if neither is due, or nobody could take over.
    /// </summary>
    public static Change? HandingOver(Draft draft, int vnode)
    {
        var primary = draft.Members[draft.Owners[vnode][0]];
        if (primary.HandsOver)
        {
            return draft.OwnersOf(vnode).Where(owner => owner.CanLead).MinBy(owner => owner.Primaries) is { } heir
                ? new(vnode, Priority.Rescue, heir, Promote: true, Leaves: null)
                : null;
        }

        var restarting = draft.OwnersOf(vnode)
            .FirstOrDefault(owner => owner is { HandsOver: true, Terminating: true, Live: true });
        return restarting is not null && primary.Sound
            ? new(vnode, Priority.Rescue, restarting, Promote: false, Leaves: null) { Parks = true }
            : null;
    }

    /// <summary>Null if the owners are as they should be.</summary>
    public static Change? Towards(Draft draft, int vnode, ImmutableArray<int> goal)
    {
        var owners = draft.Owners[vnode];
        var gains = goal.Where(member => !owners.Contains(member)).Select(member => draft.Members[member])
            .MinBy(member => member.Parked.Contains(vnode) ? (member.Receives ? -1 : 1) : 0);
        var (primary, heir) = (draft.Members[owners[0]], draft.Members[goal[0]]);

        // A replica that is behind on the table would refuse a new primary's writes, so the old one stays if it can.
        var takesOver = gains == heir && owners.Intersect(goal).All(owner => draft.Members[owner].Entry.Unread is null);
        if (owners.Length < goal.Length)
        {
            return new(vnode, Priority.Repair, gains, Promote: takesOver, Leaves: null);
        }

        var leaves = owners.Where(owner => !goal.Contains(owner))
            .Select(owner => draft.Members[owner])
            .MinBy(member => (PriorityOf(member), member == primary != takesOver));
        var priority = leaves is null ? Priority.Balance : PriorityOf(leaves);
        if (gains is not null)
        {
            return new(vnode, priority, gains, Promote: takesOver || leaves == primary, leaves);
        }

        return leaves is not null && leaves != primary ? new(vnode, priority, Target: null, Promote: false, leaves)
            : heir != primary ? new(vnode, priority, heir, Promote: true, leaves)
            : null;
    }

    private static Priority PriorityOf(MemberFacts leaver) =>
        leaver.Down ? Priority.Repair
        : leaver.Departure == Departure.Forced ? Priority.Rescue
        : leaver.Leaving ? Priority.Drain
        : Priority.Balance;
}

/// <summary>Why a vnode moves, most pressing first.</summary>
internal enum Priority
{
    /// <summary>It is short of a copy, or has one on a member that is down.</summary>
    Repair,

    /// <summary>It has a copy on a pod whose grace period is running, or an owner that is handing over.</summary>
    Rescue,

    Drain,

    Balance,
}
