using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Routing;

namespace RingOperator.Planning.Removals;

/// <summary>The members that need a turn before their pods can go.</summary>
internal static class RemovalQueue
{
    /// <summary>
    /// Those who wait ask every few seconds. One who has been quiet for so much longer than another may have left.
    /// </summary>
    private static readonly TimeSpan Quiet = TimeSpan.FromSeconds(30);

    /// <summary>In the order in which they get it.</summary>
    public static List<MemberFacts> Of(Draft draft)
    {
        var asked = draft.Members.FindAll(member => NeedsTurnToGo(member) && RemovalRequests.IsWanted(draft, member.Pod));

        // A StatefulSet rolls from its highest ordinal down, and starts there again when its template changes.
        var laterInRollout = asked.Where(member => draft.Spec.IsStatefulSet && IsRolledInOrder(member))
            .OrderByDescending(member => draft.Seen.Workload.PositionOf(member.Name))
            .Skip(1);
        return
        [
            .. asked.Except(laterInRollout)
                .OrderBy(member => member.Entry.Turn == Turn.None)
                .ThenBy(member => member.Pod!.Removal!.Since)
                .ThenByDescending(member => member.Name, StringComparer.Ordinal),
        ];
    }

    public static bool HasGoneQuiet(MemberFacts member, List<MemberFacts> queue) =>
        queue.Exists(other => other.Live && other.Pod!.Removal!.At - member.Pod!.Removal!.At > Quiet);

    private static bool NeedsTurnToGo(MemberFacts member) =>
        member is { KeepsItsPod: true, Terminating: false } && member.Pod?.Uid == member.Entry.Uid;

    private static bool IsRolledInOrder(MemberFacts member) =>
        member.Pod is { Outdated: true, Removal: { By: Remover.Controller, OutOfOrder: false } };
}
