using RingOperator.Planning;

namespace RingOperator.Controller;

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
        RingStatus? status;
        var retry = false;
        try
        {
            var objects = await observer.FindObjectsAsync(ring, memory, cancel);
            selector = objects.Workload.Selector.Text;
            if (objects.Spec is { Scaling: Scaling.Managed, Replicas: null })
            {
                ring = await writer.AdoptReplicasAsync(ring, objects.Workload.Workload.Replicas, cancel);
                objects = objects with { Ring = ring, Spec = ring.Spec ?? throw new StallException("InvalidSpec", ring.Fault!) };
            }

            status = await StepAsync(objects, memory, cancel);
        }
        catch (StallException stall)
        {
            (status, retry) = (RingConditions.Unchanged(ring.Status) with { Stalled = stall.Finding }, stall.Recheck);
        }
        catch (ApiException refusal) when (refusal.IsRefusal)
        {
            var finding = new Finding("RequestRefused", refusal.Message);
            (status, retry) = (RingConditions.Unchanged(ring.Status) with { Stalled = finding }, true);
        }

        var next = status is null ? ring.Status : RingConditions.Of(ring, status, selector, memory.Generation, time.GetUtcNow());
        await ReportAsync(ring, next, cancel);
        return retry;
    }

    /// <summary>Returns null if the last status stands.</summary>
    private async Task<RingStatus?> StepAsync(RingObjects found, RingMemory memory, CancellationToken cancel)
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
            return null;
        }

        if (seen is null)
        {
            var replicas = objects.Pods.Count(pod => pod.Pod is { Terminating: false, Finished: false });
            return RingConditions.Unchanged(objects.Ring.Status) with { Replicas = replicas, Reconciling = awaited };
        }

        var decision = RingStep.Next(seen, time.GetUtcNow());
        try
        {
            await writer.ApplyAsync(objects, seen, decision, memory, cancel);
        }
        catch (ApiException) when (decision.Table is not null && memory.Generation == decision.Table.Generation)
        {
            // The table was written, so no later step will see this loss again.
            Announce(objects.Ring, decision.Events.Where(happened => happened.LostSlots > 0));
            throw;
        }

        Announce(objects.Ring, decision.Events);
        metrics.Stepped(objects.Ring.Meta.Key, decision.Figures);
        if (decision.RecheckAt is { } at)
        {
            // Before the status is written: a failure there must not hold up the next wave or a failover.
            // Timers count whole milliseconds, and waking early would only find that it is not yet time.
            queue.Add(objects.Ring.Meta.Key, at - time.GetUtcNow() + TimeSpan.FromMilliseconds(2));
        }

        var degraded = decision.Status.Degraded ?? memory.Census.UnknownZones(objects.Spec, objects.Pods);
        return decision.Status with { Degraded = degraded };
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
}
