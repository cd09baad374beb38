using System.Collections.Immutable;
using RingOperator.Planning.Drafting;

namespace RingOperator.Planning.Waves;

/// <summary>The next change that brings one vnode's owners closer to their goal. It adds one copy at most.</summary>
/// <param name="Target">The member that gains a copy or becomes primary; null where a replica is just dropped.</param>
/// <param name="Leaves">The owner that gives up its copy.</param>
internal sealed record Change(int Vnode, Priority Priority, MemberFacts? Target, bool Promote, MemberFacts? Leaves)
{
    /// <summary>The target is a replica whose copy is to be parked.</summary>
    public bool Parks { get; init; }

    /// <summary>It waits neither for the next wave nor for other moves that could.</summary>
    public bool IsUrgent => Priority <= Priority.Rescue;

    /// <summary>The target has a parked copy, which only needs catching up.</summary>
    public bool Unparks => Target?.Parked.Contains(Vnode) == true;

    /// <summary>
    /// What an owner that hands over does next with the vnode: it makes a replica the primary, and once its pod is going it has
    /// its own copy parked. Null if neither is due, or nobody could take over.
    /// </summary>
    public static Change? HandingOver(Draft draft, int vnode)
    {
        var primary = draft.PrimaryOf(vnode);
        if (primary.HandsOver)
        {
            return draft.OwnersOf(vnode).Where(owner => owner.CanLead).MinBy(owner => owner.Primaries) is { } heir
                ? new(vnode, Priority.Rescue, heir, Promote: true, Leaves: null)
                : null;
        }

        var restarting = draft.OwnersOf(vnode).FirstOrDefault(owner => owner.HandsOver && owner.NeedsRescue);
        return restarting is not null && primary.Healthy
            ? new(vnode, Priority.Rescue, restarting, Promote: false, Leaves: null) { Parks = true }
            : null;
    }

    /// <summary>Null if the owners are as they should be.</summary>
    public static Change? Towards(Draft draft, int vnode, ImmutableArray<int> goal)
    {
        var (primary, heir) = (draft.PrimaryOf(vnode), draft.Members[goal[0]]);
        var gains = NextToGain(draft, vnode, goal);
        var takesOver = gains == heir && WouldAllFollowNewPrimary(draft, vnode, goal);
        if (draft.Owners[vnode].Length < goal.Length)
        {
            return new(vnode, Priority.Repair, gains, Promote: takesOver, Leaves: null);
        }

        var leaves = NextToLeave(draft, vnode, goal, primaryFirst: takesOver);
        var priority = leaves is null ? Priority.Balance : PriorityOf(leaves);
        if (gains is not null)
        {
            return new(vnode, priority, gains, Promote: takesOver || leaves == primary, leaves);
        }

        return leaves is not null && leaves != primary ? new(vnode, priority, Target: null, Promote: false, leaves)
            : heir != primary ? new(vnode, priority, heir, Promote: true, leaves)
            : null;
    }

    /// <summary>Whether the target is not yet an owner, and must be sent the data.</summary>
    public bool AddsOwner(Draft draft) => Target is not null && !draft.Owns(Target, Vnode);

    /// <summary>A parked copy comes first if its member is back, and last while it is away.</summary>
    private static MemberFacts? NextToGain(Draft draft, int vnode, ImmutableArray<int> goal) => goal
        .Select(member => draft.Members[member])
        .Where(member => !draft.Owns(member, vnode))
        .MinBy(member => !member.Parked.Contains(vnode) ? 0 : member.CanImport ? -1 : 1);

    /// <summary>The most pressing. Among equals the primary goes first or last.</summary>
    private static MemberFacts? NextToLeave(Draft draft, int vnode, ImmutableArray<int> goal, bool primaryFirst) => draft
        .OwnersOf(vnode)
        .Where(owner => !goal.Contains(owner.Index))
        .MinBy(owner => (PriorityOf(owner), owner == draft.PrimaryOf(vnode) ? !primaryFirst : primaryFirst));

    /// <summary>
    /// A replica that is behind on the table would refuse a new primary's writes, so the old one stays if it can.
    /// </summary>
    private static bool WouldAllFollowNewPrimary(Draft draft, int vnode, ImmutableArray<int> goal) =>
        !draft.OwnersOf(vnode).Any(owner => owner.IsBehind && goal.Contains(owner.Index));

    private static Priority PriorityOf(MemberFacts leaver) =>
        leaver.Down ? Priority.Repair
        : leaver.Departure == Departure.Forced ? Priority.Rescue
        : leaver.Leaving ? Priority.Drain
        : Priority.Balance;
}
