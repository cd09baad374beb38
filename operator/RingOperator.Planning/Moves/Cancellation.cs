using RingOperator.Planning.Drafting;

namespace RingOperator.Planning.Moves;

/// <summary>When a move whose outcome is still open should be given up.</summary>
internal static class Cancellation
{
    public static bool IsDue(Draft draft, MoveFacts move) =>
        !HasFitSides(move) || HasReplicaFallenBehind(draft, move) || (move.IsStuck && IsInTheWay(draft, move));

    public static bool HasFitTarget(MoveFacts move) => move.Target is { IsCurrent: true, Leaving: false, HandsOver: false };

    private static bool HasFitSides(MoveFacts move) => HasFitTarget(move) && (move.Source.IsCurrent || move.Source.CanExport);

    /// <summary>Only in the step that finds it out: a move that is published in spite of that cannot wait.</summary>
    private static bool HasReplicaFallenBehind(Draft draft, MoveFacts move) => move.Owners.Any(owner =>
        owner.Index != move.Entry.Leaves && owner.IsBehind && draft.Seen.Table!.Members[owner.Index].Unread is null);

    /// <summary>
    /// A failing move must not keep a failover or a handover waiting, or use up the grace period of an owner that is going.
    /// Otherwise it stays, unless it has a better target: the next one would only fail the same way.
    /// </summary>
    private static bool IsInTheWay(Draft draft, MoveFacts move) =>
        DelaysFailover(move) || DelaysHandOver(move) || UsesUpGracePeriod(move) || HasBetterTarget(draft, move);

    private static bool DelaysFailover(MoveFacts move) => move.Source.Down && move.Owners.Any(owner => owner.Healthy);

    private static bool DelaysHandOver(MoveFacts move) =>
        move.Source.HandsOver && !move.TargetIsOwner && (move.SourceLeaves || move.Owners.Any(owner => owner.CanLead));

    private static bool UsesUpGracePeriod(MoveFacts move) => move.Owners.Any(owner => owner.NeedsRescue);

    private static bool HasBetterTarget(Draft draft, MoveFacts move) =>
        move.Target.Entry.Shunned && !move.Target.Parked.Contains(move.Vnode)
        && draft.Members.Except(move.Owners).Any(other => other is { CanImport: true, Entry.Shunned: false });
}
