using System.Collections.Concurrent;
using System.Diagnostics;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Guarding;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Telemetry;

namespace RingOperator.Controller.Reconciling;

/// <summary>
/// One term as leader: the queue, its workers, and what is remembered of each ring. All of it ends with the term.
/// </summary>
internal sealed class LeaderTerm : IDisposable
{
    private const int Workers = 8;

    private readonly ClusterCache _cache;
    private readonly ApiClient _api;
    private readonly EventRecorder _events;
    private readonly RingMetrics _metrics;
    private readonly TimeProvider _time;
    private readonly ILogger _log;
    private readonly WorkQueue<ObjectKey> _queue;
    private readonly RingReconciler _reconciler;
    private readonly SidecarClient _sidecars = new();
    private readonly ConcurrentDictionary<ObjectKey, RingMemory> _rings = new();

    public LeaderTerm(
        ClusterCache cache, ApiClient api, EventRecorder events, RingMetrics metrics, TimeProvider time, ILogger log)
    {
        (_cache, _api, _events, _metrics, _time, _log) = (cache, api, events, metrics, time, log);
        _queue = new(time, new(TimeSpan.FromMilliseconds(20), TimeSpan.FromSeconds(15)));
        var writer = new RingWriter(cache, api, metrics);
        _reconciler = new(new(cache, api, _sidecars, writer), writer, _queue, events, metrics, time);
    }

    public async Task RunAsync(CancellationToken ended)
    {
        _metrics.Leading = true;
        using var triggers =
            new RingTriggers(_cache, _queue, (ring, uid) => _rings.GetValueOrDefault(ring)?.Census.IsStray(uid) == true);
        await Task.WhenAll(Enumerable.Range(0, Workers).Select(_ => Task.Run(() => WorkAsync(ended), ended)));
    }

    public void Dispose()
    {
        _metrics.Leading = false;
        _queue.Dispose();
        _rings.Keys.ToList().ForEach(Drop);
        _sidecars.Dispose();
    }

    private async Task WorkAsync(CancellationToken ended)
    {
        while (true)
        {
            var key = await _queue.TakeAsync(ended);
            _queue.Done(key, retry: await ReconcileAsync(key, ended));
        }
    }

    /// <summary>Returns whether to try again with backoff.</summary>
    private async Task<bool> ReconcileAsync(ObjectKey key, CancellationToken ended)
    {
        if (_cache.Rings.Get(key) is not { Meta.Deleting: false } ring)
        {
            Drop(key);
            return await ReleasePodsAsync(key, ended);
        }

        var started = _time.GetTimestamp();
        using var span = Traces.StartStep(key);
        try
        {
            return await _reconciler.ReconcileAsync(ring, MemoryOf(ring.Meta), ended);
        }
        catch (ApiException conflict) when (conflict.IsConflict)
        {
            _log.Conflict(key, conflict.Message);
            span?.SetTag("ring.conflict", true);
            return true;
        }
        catch (Exception error) when (!ended.IsCancellationRequested)
        {
            // Whatever went wrong, it is this ring's trouble alone. Only a bug needs its stack trace.
            _log.ReconcileFailed(key, error.Message, error is ApiException or SidecarException ? null : error);
            _metrics.ReconcileFailed();
            span?.SetStatus(ActivityStatusCode.Error).SetTag("error.type", error.GetType().Name);
            return true;
        }
        finally
        {
            _metrics.Reconciled(_time.GetElapsedTime(started));
        }
    }

    /// <summary>For a ring that is gone. Returns whether to try again with backoff.</summary>
    private async Task<bool> ReleasePodsAsync(ObjectKey ring, CancellationToken ended)
    {
        try
        {
            await new GuardLabels(_cache, _api).KeepAsync(ring, [], ended);
            return false;
        }
        catch (ApiException error)
        {
            if (!error.IsConflict)
            {
                _log.ReconcileFailed(ring, error.Message, null);
            }

            return true;
        }
    }

    private RingMemory MemoryOf(ObjectMeta ring)
    {
        if (_rings.GetValueOrDefault(ring.Key)?.Uid != ring.Uid)
        {
            Drop(ring.Key);
            Action changed = () => _queue.Add(ring.Key, RingTriggers.Coalesce(_cache.Rings.Get(ring.Key)));
            _rings[ring.Key] = new(
                ring.Uid,
                new(_cache, _api),
                new(_sidecars, ring.Key, changed),
                new(_sidecars, ring.Key, _time, changed),
                new(_cache, _api, _events, _time));
        }

        return _rings[ring.Key];
    }

    private void Drop(ObjectKey ring)
    {
        _rings.TryRemove(ring, out var memory);
        memory?.Dispose();
        _metrics.Hide(ring);
    }
}
