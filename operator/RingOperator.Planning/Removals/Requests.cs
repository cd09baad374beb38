namespace RingOperator.Planning;

/// <summary>The requests to remove pods that are still meant.</summary>
internal static class Requests
{
    /// <summary>
    /// Those who wait ask every few seconds. One who has been quiet for so much longer than another may have left.
    /// </summary>
    private static readonly TimeSpan Quiet = TimeSpan.FromSeconds(30);

    public static bool HasLapsed(Draft draft, Pod pod) =>
        pod.Removal is { } request && (!draft.Spec.IsGuarded || draft.Reached(request.At + draft.Spec.Disruptions.ForgetAfter));

    public static bool IsOpen(Draft draft, Pod pod) =>
        pod is { Removal: not null, Terminating: false, Finished: false } && !HasLapsed(draft, pod);

    /// <summary>
    /// A controller does not say when it no longer wants a pod gone, as after a rollout that was undone. So its request counts
    /// while the pod is outdated or unready. One that scales down asks for pods that are leaving anyway.
    /// </summary>
    public static bool IsWanted(Draft draft, Pod? pod) =>
        pod is not null && IsOpen(draft, pod) && (pod.Removal!.By == Remover.Eviction || pod.Outdated || !pod.Ready);

    /// <summary>The members that need a turn before their pods can go, in the order in which they get it.</summary>
    public static List<MemberFacts> Queue(Draft draft)
    {
        var asked = draft.Members.FindAll(member =>
            member is { Departure: Departure.None or Departure.Annotated, Terminating: false }
            && member.Pod?.Uid == member.Entry.Uid && IsWanted(draft, member.Pod));

        // A StatefulSet rolls from its highest ordinal down, and starts there again when its template changes.
        var rolling = asked.FindAll(member => draft.Spec.WorkloadRef.Kind == WorkloadKind.StatefulSet
            && member.Pod is { Outdated: true, Removal.By: Remover.Controller });
        return
        [
            .. asked.Except(rolling.OrderByDescending(member => RingSize.PositionOf(member.Name, draft.Seen.Workload)).Skip(1))
                .OrderBy(member => member.Entry.Turn == Routing.Turn.None)
                .ThenBy(member => member.Pod!.Removal!.Since)
                .ThenByDescending(member => member.Name, StringComparer.Ordinal),
        ];
    }

    public static bool HasGoneQuiet(MemberFacts member, List<MemberFacts> queue) =>
        queue.Exists(other => other.Live && other.Pod!.Removal!.At - member.Pod!.Removal!.At > Quiet);
}
