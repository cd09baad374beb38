using System.Runtime.ExceptionServices;
using Microsoft.Extensions.Logging;
using RingOperator.Routing;

namespace RingOperator.AspNetCore;

/// <summary>Turns the sidecar's calls, which may repeat and name any range, into one call of the app for each change.</summary>
internal sealed partial class SlotHolder(IExternalHooks hooks, SlotJobs jobs, TimeProvider time, ILogger log)
{
    private readonly Lock _lock = new();
    private readonly SlotTurns _turns = new();
    private readonly RangeRuns _runs = new(hooks, time, log);

    /// <summary>What the app has acquired and not released. After a release that failed, no work runs on it.</summary>
    private readonly RangeMap<long> _epochs = new();

    /// <summary>The forced releases under way. An acquire that is ahead of one must start no work.</summary>
    private readonly List<SlotRange> _forced = [];
    private bool _closed;

    /// <returns>False if the slots were taken away meanwhile, or the host is stopping.</returns>
    public async Task<bool> TryAcquireAsync(SlotRange slots, long epoch, CancellationToken cancel)
    {
        var started = false;
        await _turns.RunAsync(slots, AcquireAsync, cancel);
        return started;

        async Task AcquireAsync()
        {
            // Another process may have had these since, so nothing of them can be kept.
            var stale = Locked(() => _epochs.Within(slots)).Where(held => held.Value != epoch);
            await Task.WhenAll(stale.Select(held => AbandonAsync(held.Slots, cancel)));

            foreach (var gained in Locked(() => MayWorkOn(slots) ? _epochs.Gaps(slots) : []))
            {
                await hooks.AcquireAsync(gained, epoch, cancel);
                lock (_lock)
                {
                    _epochs.Set(gained, epoch);
                }
            }

            lock (_lock)
            {
                started = MayWorkOn(slots);
                if (started)
                {
                    jobs.Open(slots, epoch);
                    _runs.Start(slots, epoch);
                }
            }
        }
    }

    /// <returns>False for "not yet": a job is running, and nothing was stopped.</returns>
    public async Task<bool> TryReleaseAsync(SlotRange slots, CancellationToken cancel)
    {
        var idle = false;
        await _turns.RunAsync(slots, ReleaseAsync, cancel);
        return idle;

        async Task ReleaseAsync()
        {
            idle = jobs.TryClose(slots);
            if (!idle)
            {
                return;
            }

            if (await _runs.StopAsync(slots) is { } error)
            {
                ExceptionDispatchInfo.Throw(error);
            }

            await Task.WhenAll(Locked(() => _epochs.Within(slots)).Select(async held =>
            {
                await hooks.ReleaseAsync(held.Slots, held.Value, force: false, cancel);
                Forget(held.Slots);
            }));
        }
    }

    /// <summary>Stops the work at once, ahead of earlier calls, and releases the slots even if the caller gives up.</summary>
    public async Task ForceReleaseAsync(SlotRange slots, CancellationToken cancel)
    {
        lock (_lock)
        {
            _forced.Add(slots);
        }

        await Task.WhenAll(StopWorkAsync(slots), _turns.RunAsync(slots, ReleaseAsync, CancellationToken.None));

        async Task ReleaseAsync()
        {
            await AbandonAsync(slots, cancel);
            lock (_lock)
            {
                _forced.Remove(slots);
            }
        }
    }

    /// <summary>Releases every slot, and acquires none from now on.</summary>
    public Task CloseAsync(CancellationToken cancel)
    {
        lock (_lock)
        {
            _closed = true;
        }

        return ForceReleaseAsync(new(0, KeySlot.MaxSlots - 1), cancel);
    }

    [LoggerMessage(LogLevel.Error, "Slots {Slots} could not be saved, and are lost all the same")]
    private static partial void LogUnsaved(ILogger log, SlotRange slots, Exception error);

    private bool MayWorkOn(SlotRange slots) => !_closed && !_forced.Exists(slots.Overlaps);

    private Task StopWorkAsync(SlotRange slots) => Task.WhenAll(jobs.CancelAsync(slots), _runs.StopAsync(slots));

    private async Task AbandonAsync(SlotRange slots, CancellationToken cancel)
    {
        await StopWorkAsync(slots);
        await Task.WhenAll(Locked(() => _epochs.Within(slots)).Select(async held =>
        {
            try
            {
                await hooks.ReleaseAsync(held.Slots, held.Value, force: true, cancel);
            }
            catch (Exception error)
            {
                LogUnsaved(log, held.Slots, error);
            }
        }));
        Forget(slots);
    }

    private void Forget(SlotRange slots)
    {
        lock (_lock)
        {
            _epochs.Remove(slots);
        }
    }

    private List<T> Locked<T>(Func<List<T>> read)
    {
        lock (_lock)
        {
            return read();
        }
    }
}
