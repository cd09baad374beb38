using Microsoft.Extensions.Logging;
using RingOperator.Routing;

namespace RingOperator.AspNetCore;

/// <summary>
/// Runs work that a move waits for, up to the ring's <c>handoff.maxWait</c>. A job belongs to its slot and not to whoever
/// started it, so it runs on when other slots leave. Take this as a service.
/// </summary>
public sealed partial class SlotJobs
{
    /// <summary>The sidecar asks every second or two. After this long without a word, its move has been called off.</summary>
    internal static readonly TimeSpan AskedFor = TimeSpan.FromSeconds(10);

    private readonly Lock _lock = new();
    private readonly RangeMap<long> _epochs = new();
    private readonly RangeMap<long> _askedAt = new();
    private readonly Dictionary<int, (CancellationTokenSource Lost, Task Ended)> _running = [];
    private readonly TimeProvider _time;
    private readonly ILogger _log;

    internal SlotJobs(TimeProvider time, ILogger log) => (_time, _log) = (time, log);

    /// <summary>Starts a job in the background. A slot runs one job at a time, and so does each of its keys.</summary>
    /// <param name="slot">The slot of the job's key.</param>
    /// <param name="job">
    /// Gets the slot's epoch, and a token that is cancelled only if the slot's release cannot wait. If it throws, that is logged.
    /// </param>
    /// <returns>False if the slot is not held, has a job already, or was lately asked for by a move.</returns>
    public bool TryStart(int slot, Func<long, CancellationToken, Task> job)
    {
        ArgumentNullException.ThrowIfNull(job);
        lock (_lock)
        {
            if (_running.ContainsKey(slot) || _epochs.Within(new(slot, slot)) is not [var (_, epoch)] || WasLatelyAskedFor(slot))
            {
                return false;
            }

            var lost = new CancellationTokenSource();
            _running[slot] = (lost, Task.Run(() => RunAsync(slot, () => job(epoch, lost.Token), lost.Token)));
            return true;
        }
    }

    internal void Open(SlotRange slots, long epoch)
    {
        lock (_lock)
        {
            _epochs.Set(slots, epoch);
        }
    }

    /// <summary>Closes the slots if no job runs on them. Otherwise they start none for a while, so that they fall idle.</summary>
    internal bool TryClose(SlotRange slots)
    {
        lock (_lock)
        {
            if (_running.Keys.Any(slots.Contains))
            {
                _askedAt.Set(slots, _time.GetTimestamp());
                return false;
            }

            Close(slots);
            return true;
        }
    }

    /// <summary>Closes the slots and cancels their jobs at once. The task ends when those have.</summary>
    internal Task CancelAsync(SlotRange slots)
    {
        lock (_lock)
        {
            Close(slots);
            var jobs = _running.Where(job => slots.Contains(job.Key)).Select(job => job.Value).ToList();
            jobs.ForEach(job => _ = job.Lost.CancelAsync());
            return Task.WhenAll(jobs.Select(job => job.Ended));
        }
    }

    [LoggerMessage(LogLevel.Error, "A job on slot {Slot} failed")]
    private static partial void LogFailure(ILogger log, int slot, Exception error);

    private bool WasLatelyAskedFor(int slot) =>
        _askedAt.Within(new(slot, slot)) is [var (_, asked)] && _time.GetElapsedTime(asked) < AskedFor;

    private void Close(SlotRange slots)
    {
        _epochs.Remove(slots);
        _askedAt.Remove(slots);
    }

    private async Task RunAsync(int slot, Func<Task> job, CancellationToken lost)
    {
        try
        {
            await job();
        }
        catch (OperationCanceledException) when (lost.IsCancellationRequested)
        {
            // It stopped as it was told to.
        }
        catch (Exception error)
        {
            LogFailure(_log, slot, error);
        }
        finally
        {
            lock (_lock)
            {
                _running.Remove(slot);
            }
        }
    }
}
