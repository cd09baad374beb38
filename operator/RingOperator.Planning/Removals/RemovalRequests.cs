using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;

namespace RingOperator.Planning.Removals;

/// <summary>The requests to remove pods that are still meant.</summary>
internal static class RemovalRequests
{
    /// <summary>
    /// A StatefulSet asks for one pod at a time. That pod's copies may need a member of the old release that fails to take them,
    /// and then the ring cannot spare it until that member has been replaced. So the request counts for that member too.
    /// </summary>
    public static Observation ExtendToShunned(Observation seen)
    {
        var shunned = (seen.Table?.Members ?? []).Where(member => member.Shunned).Select(member => member.Uid).ToHashSet();
        var awaited = seen.Pods.Where(pod => pod is { Removal.By: Remover.Controller, Terminating: false })
            .MaxBy(pod => pod.Removal!.At);
        if (!seen.Spec.IsStatefulSet || shunned.Count == 0 || awaited is null)
        {
            return seen;
        }

        bool IsInTheWay(Pod pod) => pod != awaited && shunned.Contains(pod.Uid) && pod.Removal?.By != Remover.Eviction;
        var request = awaited.Removal! with { OutOfOrder = true };
        return seen with { Pods = [.. seen.Pods.Select(pod => IsInTheWay(pod) ? pod with { Removal = request } : pod)] };
    }

    public static bool HasLapsed(Draft draft, Pod pod) => pod.Removal is { } request
        && (!draft.Spec.IsGuarded || draft.Timers.Set(request.At + draft.Spec.Disruptions.ForgetAfter).Expired);

    public static bool IsOpen(Draft draft, Pod pod) => pod is { Removal: not null, IsActive: true } && !HasLapsed(draft, pod);

    /// <summary>
    /// A controller does not say when it no longer wants a pod gone, as after a rollout that was undone. So its request counts
    /// while the pod is outdated or unready. One that scales down asks for pods that are leaving anyway.
    /// </summary>
    public static bool IsWanted(Draft draft, Pod? pod) => pod is not null && IsOpen(draft, pod) && StillHasReason(pod);

    private static bool StillHasReason(Pod pod) => pod.Removal!.By == Remover.Eviction || pod.Outdated || !pod.Ready;
}
