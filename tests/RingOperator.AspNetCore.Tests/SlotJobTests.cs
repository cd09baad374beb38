using static System.Net.HttpStatusCode;

namespace RingOperator.AspNetCore.Tests;

public sealed class SlotJobTests : IAsyncLifetime
{
    private ExternalApp _app = null!;

    public async Task InitializeAsync()
    {
        _app = await ExternalApp.StartAsync();
        await _app.HoldAsync(0, 9, 1);
    }

    public Task DisposeAsync() => _app.DisposeAsync().AsTask();

    [Fact]
    public async Task A_job_needs_a_slot_that_is_held_and_has_no_other()
    {
        var job = await _app.StartJobAsync(3, 1);

        Assert.Equal([false, false, false, true], new[] { -1, 10, 3, 4 }.Select(_app.TakesJob));

        job.SetException(new IOException("The job failed."));
        await Bench.Eventually(() => _app.Jobs.TryStart(3, (_, _) => throw new IOException("So did this one.")));
        await Bench.Eventually(() => _app.TakesJob(3));
    }

    [Fact]
    public async Task A_release_is_put_off_while_a_job_runs_and_its_slots_start_no_other()
    {
        var job = await _app.StartJobAsync(3, 1);

        Assert.Equal(Conflict, await _app.ReleaseAsync(0, 4));
        Assert.Equal(OK, await _app.AcquireAsync(0, 9, 1));
        Assert.Equal([false, true], new[] { 4, 5 }.Select(_app.TakesJob));

        job.SetResult();
        await _app.ExpectAsync("done 3");
        using var patience = new CancellationTokenSource(Bench.Patience);
        while (await _app.ReleaseAsync(0, 4) != OK)
        {
            await Task.Delay(10, patience.Token);
        }

        await _app.ExpectAsync("stop 0-9@1", "release 0-4@1", "run 5-9@1");
        Assert.False(_app.TakesJob(3));
        await _app.HoldAsync(0, 4, 3);
        await _app.StartJobAsync(3, 3);
    }

    [Fact]
    public async Task Jobs_start_again_once_the_sidecar_has_stopped_asking()
    {
        await _app.StartJobAsync(3, 1);
        for (var ask = 0; ask < 3; ask++)
        {
            Assert.Equal(Conflict, await _app.ReleaseAsync(0, 4));
            _app.Time.Advance(SlotJobs.AskedFor * 0.9);
            Assert.False(_app.TakesJob(4));
        }

        _app.Time.Advance(SlotJobs.AskedFor * 0.2);

        Assert.True(_app.TakesJob(4));
    }

    [Theory]
    [InlineData(false, "release 0-4@1")]
    [InlineData(true, "force 0-4@1")]
    public async Task A_job_on_the_rest_of_a_range_neither_delays_a_release_nor_is_cut_by_it(bool force, string release)
    {
        var job = await _app.StartJobAsync(7, 1);

        Assert.Equal(OK, await _app.ReleaseAsync(0, 4, force));

        await _app.ExpectAsync("stop 0-9@1", release, "run 5-9@1");
        Assert.False(_app.TakesJob(7));
        job.SetResult();
        await _app.ExpectAsync("done 7");
    }

    [Fact]
    public async Task A_forced_release_cancels_a_job_and_waits_for_its_end()
    {
        await _app.StartJobAsync(3, 1);
        var ended = _app.Block("cut");

        var release = _app.ReleaseAsync(0, 9, force: true);

        Assert.NotSame(release, await Task.WhenAny(release, Task.Delay(200)));
        await _app.ExpectAsync("cut 3", "stop 0-9@1");
        ended.SetResult();
        Assert.Equal(OK, await release);
        await _app.ExpectAsync("force 0-9@1");
    }
}
