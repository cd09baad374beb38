namespace RingOperator.Planning;

/// <summary>The requests to remove pods that are still meant.</summary>
internal static class Requests
{
    /// <summary>
    /// Those who wait ask every few seconds. One who has been quiet for so much longer than another may have left.
    /// </summary>
    private static readonly TimeSpan Quiet = TimeSpan.FromSeconds(30);

    /// <summary>
    /// A StatefulSet asks for one pod at a time. That pod's copies may need a member of the old release that fails to take them,
    /// and then the ring cannot spare it until that member has been replaced. So the request counts for that member too.
    /// </summary>
    public static Observation ExtendToShunned(Observation seen)
    {
        var shunned = (seen.Table?.Members ?? []).Where(member => member.Shunned).Select(member => member.Uid).ToHashSet();
        var awaited = seen.Pods.Where(pod => pod is { Removal.By: Remover.Controller, Terminating: false })
            .MaxBy(pod => pod.Removal!.At);
        if (seen.Spec.WorkloadRef.Kind != WorkloadKind.StatefulSet || shunned.Count == 0 || awaited is null)
        {
            return seen;
        }

        bool IsInTheWay(Pod pod) => pod != awaited && shunned.Contains(pod.Uid) && pod.Removal?.By != Remover.Eviction;
        var request = awaited.Removal! with { OutOfOrder = true };
        return seen with { Pods = [.. seen.Pods.Select(pod => IsInTheWay(pod) ? pod with { Removal = request } : pod)] };
    }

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
            && member.Pod is { Outdated: true, Removal: { By: Remover.Controller, OutOfOrder: false } });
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
