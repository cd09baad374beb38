using RingOperator.Controller.Guarding;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.Controller.Telemetry;
using RingOperator.Planning;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Spec;

namespace RingOperator.Controller.Reconciling;

/// <summary>Takes one step for a ring: observe, decide, apply, report.</summary>
internal sealed class RingReconciler(
    RingObserver observer,
    RingWriter writer,
    WorkQueue<ObjectKey> queue,
    EventRecorder events,
    RingMetrics metrics,
    TimeProvider time)
{
    /// <returns>Whether to look again with backoff, for a stall whose end no watch will tell.</returns>
    /// <exception cref="ApiException">A conflict or a passing failure; the caller retries.</exception>
    public async Task<bool> ReconcileAsync(RingView ring, RingMemory memory, CancellationToken cancel)
    {
        string? selector = null;
        Outcome outcome;
        var setbacks = new Setbacks();
        try
        {
            var objects = await observer.FindObjectsAsync(ring, memory, cancel);
            selector = objects.Workload.Selector.Text;
            if (objects.Spec is { Scaling: Scaling.Managed, Replicas: null })
            {
                ring = await writer.AdoptReplicasAsync(ring, objects.Workload.Workload.Replicas, cancel);
                objects = objects with { Ring = ring, Spec = ring.Spec ?? throw new StallException("InvalidSpec", ring.Fault!) };
            }

            outcome = await StepAsync(objects with { Spec = memory.Guard.Effective(objects.Spec) }, memory, setbacks, cancel);
        }
        catch (StallException stall)
        {
            outcome = new(RingConditions.Unchanged(ring.Status) with { Stalled = stall.Finding }, Retry: stall.Recheck);
        }
        catch (ApiException refusal) when (refusal.IsRefusal)
        {
            var finding = new Finding("RequestRefused", refusal.Message);
            outcome = new(RingConditions.Unchanged(ring.Status) with { Stalled = finding }, Retry: true);
        }

        var guard = await memory.Guard.KeepAsync(ring, memory.Census.CollectLatest(), setbacks, cancel);
        var status = outcome.Status;
        if (status is not null && !outcome.KnowsHolds)
        {
            status = status with { Holds = guard.HeldBy(status.NotReady) };
            RecheckAt(ring, guard.NextLapse);
        }

        if (status is { Stalled: null } && setbacks.Refusal is not null)
        {
            status = status with { Stalled = setbacks.Refusal, Reconciling = null };
        }

        var next = status is null ? ring.Status : RingConditions.Of(ring, status, selector, memory.Generation, time.GetUtcNow());
        await ReportAsync(ring, next, cancel);
        setbacks.ThrowIfAnyMayPass();
        return outcome.Retry || guard.BudgetUnknown || setbacks.Refusal is not null;
    }

    private async Task<Outcome> StepAsync(RingObjects found, RingMemory memory, Setbacks setbacks, CancellationToken cancel)
    {
        var (objects, seen, awaited) = await observer.ObserveAsync(found, memory, cancel);
        WarnOfBadWeights(objects.Pods, memory);
        if (memory.Load.TakeProblem() is { } problem)
        {
            Announce(objects.Ring, [new("LoadUnknown", problem, Warning: true)]);
        }

        if (awaited?.Reason == "AskingSidecars" && objects.Ring.Status.ObservedGeneration == objects.Ring.Generation)
        {
            // Every new leader asks, and has an answer or an error within seconds. Ready must not flap for that.
            return new(Status: null);
        }

        if (seen is null)
        {
            var replicas = objects.Pods.Count(pod => pod.Pod is { Terminating: false, Finished: false });
            var last = RingConditions.Unchanged(objects.Ring.Status);
            return new(last with { Replicas = Math.Max(0, replicas - last.SpareReplicas), Reconciling = awaited });
        }

        var decision = RingStep.Next(seen, time.GetUtcNow());
        try
        {
            await writer.ApplyAsync(objects, seen, decision, memory, setbacks, cancel);
        }
        catch (ApiException) when (decision.Table is not null && memory.Generation == decision.Table.Generation)
        {
            // The table was written, so no later step will see this loss again.
            Announce(objects.Ring, decision.Events.Where(happened => happened.LostSlots > 0));
            throw;
        }

        Announce(objects.Ring, decision.Events);
        metrics.Stepped(objects.Ring.Meta.Key, decision.Figures);

        // Before the status is written: a failure there must not hold up the next wave or a failover.
        RecheckAt(objects.Ring, decision.RecheckAt);
        var degraded = decision.Status.Degraded ?? memory.Census.UnknownZones(objects.Spec, objects.Pods);
        return new(decision.Status with { Degraded = degraded }, KnowsHolds: decision.Pods is not null);
    }

    private void RecheckAt(RingView ring, DateTimeOffset? when)
    {
        if (when is { } at)
        {
            // Timers count whole milliseconds, and waking early would only find that it is not yet time.
            queue.Add(ring.Meta.Key, at - time.GetUtcNow() + TimeSpan.FromMilliseconds(2));
        }
    }

    private async Task ReportAsync(RingView ring, ShardRingStatus status, CancellationToken cancel)
    {
        metrics.Show(ring.Meta.Key, status);
        if (RingConditions.Same(status, ring.Status))
        {
            return;
        }

        await writer.WriteStatusAsync(ring, status, cancel);
        if (status[Condition.Stalled] is { IsTrue: true } stalled && stalled.Reason != ring.Status[Condition.Stalled]?.Reason)
        {
            Announce(ring, [new(stalled.Reason, stalled.Message, Warning: true)]);
        }
    }

    private void Announce(RingView ring, IEnumerable<RingEvent> news)
    {
        foreach (var happened in news)
        {
            events.Record(ApiKind.ShardRing, ring.Meta, happened);
            metrics.SlotsLost(ring.Meta.Key, happened.LostSlots);
        }
    }

    private void WarnOfBadWeights(IEnumerable<PodView> pods, RingMemory memory)
    {
        var bad = pods.Where(pod => pod.BadWeight is not null).ToList();
        foreach (var pod in bad.Where(pod => !memory.BadWeights.Contains((pod.Meta.Uid, pod.BadWeight!))))
        {
            var message = $"{pod.Pod.Name} counts with weight 1: {ShardRingApi.WeightAnnotation} must be a positive number, "
                + $"and is \"{pod.BadWeight}\".";
            events.Record(ApiKind.Pod, pod.Meta, new("InvalidWeight", message, Warning: true));
        }

        memory.BadWeights = [.. bad.Select(pod => (pod.Meta.Uid, pod.BadWeight!))];
    }

    /// <param name="Status">Null if the last status stands.</param>
    /// <param name="KnowsHolds">The planner has said what each pod that was asked for waits for.</param>
    /// <param name="Retry">No watch will tell when its cause is gone.</param>
    private sealed record Outcome(RingStatus? Status, bool KnowsHolds = false, bool Retry = false);
}
