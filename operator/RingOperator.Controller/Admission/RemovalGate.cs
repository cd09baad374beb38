using Microsoft.Extensions.Logging;
using RingOperator.Controller.Guarding;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.Planning.Observed;
using RingOperator.Routing;

namespace RingOperator.Controller.Admission;

/// <summary>
/// Lets the removal of a pod through, or refuses it and records on the pod that it was asked for. It decides nothing about
/// the ring, so any replica can answer: the leader sees the request, makes room, and grants it.
/// </summary>
internal sealed class RemovalGate(ClusterCache cache, ApiClient api, TimeProvider time, ILogger log)
{
    /// <summary>Well within the chart's timeout, past which the API server would let an eviction through.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(3);

    /// <summary>Each write to a pod makes its controller try again, so a request is not renewed more often than this.</summary>
    private static readonly TimeSpan RenewAfter = TimeSpan.FromSeconds(10);

    /// <summary>For this long a controller's attempt does not replace an eviction, whose record is what prompts it.</summary>
    private static readonly TimeSpan EvictionPrevails = TimeSpan.FromMinutes(1);

    /// <summary>Returns the message to refuse with, or null to let the attempt through.</summary>
    public async Task<string?> JudgeAsync(RemovalAttempt attempt)
    {
        if (RingOf(attempt.Pod) is not { IsGuarded: true, Meta.Deleting: false } ring)
        {
            return null;
        }

        using var deadline = new CancellationTokenSource(Patience, time);
        try
        {
            var pod = await api.GetAsync(ApiKind.Pod, attempt.Pod, deadline.Token) is { } json ? PodView.From(json) : null;
            if (pod is null || (attempt.Uid ?? pod.Meta.Uid) != pod.Meta.Uid || MayGo(pod, ring))
            {
                return null;
            }

            log.RemovalHeld(attempt.Pod, attempt.By);
            if (!attempt.DryRun && Renewed(pod.Pod.Removal, attempt.By, time.GetUtcNow()) is { } request)
            {
                // Not even a new pod under the same name may get a request that was meant for this one.
                var marks = new PodMarks { IfVersion = pod.Meta.Version };
                marks.Annotations[ShardRingApi.RemovalRequestedAnnotation] = RemovalAnnotation.Write(request);
                await marks.WriteAsync(api, cache, attempt.Pod, deadline.Token);
            }
        }
        catch (ApiException conflict) when (conflict.IsConflict)
        {
            // The pod has just changed. Whoever is refused tries again.
        }
        catch (Exception error) when (error is ApiException or OperationCanceledException)
        {
            log.RemovalNotRecorded(attempt.Pod, error.Message);
        }

        return Refusal(attempt, ring);
    }

    /// <summary>The request to record, or null if the recorded one will do.</summary>
    public static RemovalRequest? Renewed(RemovalRequest? recorded, Remover by, DateTimeOffset now) => (recorded?.By, by) switch
    {
        (null, _) => new(by, now, now),
        (Remover.Eviction, Remover.Controller) when now - recorded.At < EvictionPrevails => null,
        _ when recorded.By == by && now - recorded.At < RenewAfter => null,
        _ => recorded with { By = by, At = now },
    };

    private static string Refusal(RemovalAttempt attempt, RingView ring)
    {
        var (pod, name) = (attempt.Pod, ring.Meta.Key.Name);
        var why = ring.Status.Holds?.FirstOrDefault(hold => hold.Pod == pod.Name && !hold.IsGranted)?.Message
            ?? (ring.Status[Condition.Ready] is { IsTrue: false } notReady ? notReady.Message : null)
            ?? (attempt.DryRun ? "A real attempt would have it make room first." : "It is about to make room.");
        return $"The ShardRing {name} cannot spare {pod.Name} yet. {why} To remove the pod now, at the risk of its data, run "
            + $"`kubectl -n {pod.Namespace} delete pod {pod.Name}`, or set the ring's spec.disruptions.guard to false.";
    }

    /// <summary>By the pod's label, or else by the table that names it: a leader may have yet to label it.</summary>
    private RingView? RingOf(ObjectKey pod) => cache.Pods.Get(pod)?.GuardedBy is { } labelled
        ? cache.Rings.Get(labelled)
        : cache.Rings.Find(pod.Namespace).Find(ring => TableOf(ring)?.IndexOf(pod.Name) >= 0);

    private bool MayGo(PodView pod, RingView ring) =>
        pod.Pod is { Terminating: true } or { Finished: true } or { RemovalGranted: true }
        || (!pod.Pod.Ready && TableOf(ring)?.Members.Any(member => member.Uid == pod.Meta.Uid) != true)
        || HasYetToStart(ring);

    /// <summary>It has placed nothing, and may be waiting for the very rollout that brings its sidecars.</summary>
    private bool HasYetToStart(RingView ring) => ring.Status.TableGeneration == 0 && TableOf(ring) is null;

    private RoutingTable? TableOf(RingView ring) => cache.Tables.Get(TableView.KeyFor(ring.Meta.Key))?.Table;
}
