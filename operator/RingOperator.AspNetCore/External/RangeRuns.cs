using Microsoft.Extensions.Logging;
using RingOperator.Routing;

namespace RingOperator.AspNetCore;

/// <summary>
/// The calls of <see cref="IExternalHooks.RunAsync"/>. Each begins only when all earlier ones on its slots have ended, so any
/// number of releases may cut one range at once.
/// </summary>
internal sealed partial class RangeRuns(IExternalHooks hooks, TimeProvider time, ILogger log)
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(30);

    private readonly Lock _lock = new();
    private readonly RangeMap<Run> _current = new();

    /// <summary>Those that were told to stop, and may not have yet.</summary>
    private readonly List<Run> _stopping = [];

    /// <summary>Starts runs for those of the slots that have none.</summary>
    public void Start(SlotRange slots, long epoch)
    {
        lock (_lock)
        {
            _current.Gaps(slots).ForEach(gap => Begin(gap, epoch));
        }
    }

    /// <summary>Cancels the slots' runs at once, and follows each with runs for what remains of it.</summary>
    /// <returns>Once nothing runs on the slots: what a run threw as it stopped, or null.</returns>
    public async Task<Exception?> StopAsync(SlotRange slots)
    {
        Task<Exception?[]> ended;
        lock (_lock)
        {
            _stopping.RemoveAll(run => run.Ended.IsCompleted);
            var cut = _current.Within(slots).ConvertAll(entry => entry.Value);
            _stopping.AddRange(cut);
            _current.Remove(slots);
            foreach (var run in cut)
            {
                _ = run.Lost.CancelAsync();
                _current.Within(run.Slots).ForEach(rest => Begin(rest.Slots, run.Epoch));
            }

            ended = EndOfEarlierRuns(slots);
        }

        return Array.Find(await ended, error => error is not null);
    }

    [LoggerMessage(LogLevel.Error, "The work on slots {Slots} failed")]
    private static partial void LogFailure(ILogger log, SlotRange slots, Exception error);

    private Task<Exception?[]> EndOfEarlierRuns(SlotRange slots) =>
        Task.WhenAll(_stopping.Where(run => run.Slots.Overlaps(slots)).Select(run => run.Ended));

    private void Begin(SlotRange slots, long epoch)
    {
        var (lost, earlier) = (new CancellationTokenSource(), EndOfEarlierRuns(slots));

        // A run outlives the hook's request, and must not keep its trace or its log scope.
        using (ExecutionContext.SuppressFlow())
        {
            _current.Set(slots, new(slots, epoch, lost, Task.Run(() => RunAsync(slots, epoch, earlier, lost.Token))));
        }
    }

    private async Task<Exception?> RunAsync(SlotRange slots, long epoch, Task earlier, CancellationToken lost)
    {
        await earlier;
        for (var pause = FirstPause; !lost.IsCancellationRequested; pause = pause * 2 < LongestPause ? pause * 2 : LongestPause)
        {
            try
            {
                await hooks.RunAsync(slots, epoch, lost);
                break;
            }
            catch (OperationCanceledException) when (lost.IsCancellationRequested)
            {
                break;
            }
            catch (Exception error)
            {
                LogFailure(log, slots, error);
                if (lost.IsCancellationRequested)
                {
                    return error;
                }
            }

            await Task.Delay(pause, time, lost).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        return null;
    }

    private sealed record Run(SlotRange Slots, long Epoch, CancellationTokenSource Lost, Task<Exception?> Ended);
}
