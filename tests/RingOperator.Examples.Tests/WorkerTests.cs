namespace RingOperator.Examples.Tests;

public sealed class WorkerTests
{
    [Fact]
    public Task Keys_move_between_workers_with_no_job_cut_short_or_run_beside_another() =>
        LocalRing.RunAsync(Example.Workers, async ring =>
        {
            var log = new JobLog(ring.Database);
            await log.AddAsync(keys: 40, each: 100, fromSeconds: 1, toSeconds: 3);

            await ring.ScaleAsync(2);
            var grown = DateTimeOffset.UtcNow;
            await LocalRing.EventuallyAsync("every key to be worked on", async () => (await log.RunsAsync())
                .Where(run => run.Tenure.Began > grown).DistinctBy(run => run.Slot).Count() == await SlotsAsync(ring));
            await ring.ScaleAsync(1);

            var runs = await log.FinishAsync();
            Assert.DoesNotContain(runs, run => run.Tenure.Ended is null);
            Assert.Empty(Tenure.Overlaps(runs.Select(run => run.Tenure)));
            Assert.Distinct(runs.Select(run => run.Job));
            const string Moved = "SELECT FROM runs GROUP BY key HAVING min(epoch) < max(epoch)";
            Assert.NotEmpty(await ring.Database.QueryAsync(Moved, _ => 0));
        });

    private static async Task<int> SlotsAsync(LocalRing ring) =>
        (await ring.Database.QueryAsync("SELECT DISTINCT slot FROM jobs", _ => 0)).Count;
}
