using Microsoft.Extensions.Logging;
using RingOperator.AspNetCore;
using RingOperator.Routing;

namespace Workers;

/// <summary>Runs the jobs of the slots that this pod holds. It takes no locks: no other pod has those slots.</summary>
internal sealed partial class Worker(JobTable table, SlotJobs jobs, ILogger<Worker> log) : IExternalHooks
{
    public Task AcquireAsync(SlotRange slots, long epoch, CancellationToken cancellationToken) =>
        table.FenceAsync(slots, epoch, cancellationToken);

    public async Task RunAsync(SlotRange slots, long epoch, CancellationToken lost)
    {
        using var poll = new PeriodicTimer(TimeSpan.FromSeconds(1));
        do
        {
            foreach (var slot in await table.SlotsWithJobsAsync(slots, lost))
            {
                // This is refused while the slot has a job running or is about to move. The job then stays in the table.
                jobs.TryStart(slot, (held, cut) => RunOldestAsync(slot, held, cut));
            }
        }
        while (await poll.WaitForNextTickAsync(lost));
    }

    [LoggerMessage(LogLevel.Warning, "Run {Run} was cut short")]
    private partial void LogCut(long run);

    private async Task RunOldestAsync(int slot, long epoch, CancellationToken cut)
    {
        if (await table.BeginOldestAsync(slot, epoch, cut) is not var (run, length))
        {
            return;
        }

        try
        {
            // Your work goes here. It must stop as soon as the token says so, for another pod is about to take over.
            await Task.Delay(length, cut);
            await table.EndAsync(run, cut);
        }
        catch (OperationCanceledException)
        {
            LogCut(run);
        }
    }
}
