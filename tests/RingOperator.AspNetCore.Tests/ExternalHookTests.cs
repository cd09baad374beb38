using Microsoft.Extensions.DependencyInjection;
using static System.Net.HttpStatusCode;

namespace RingOperator.AspNetCore.Tests;

public sealed class ExternalHookTests : IAsyncLifetime
{
    private ExternalApp _app = null!;

    public async Task InitializeAsync() => _app = await ExternalApp.StartAsync();

    public Task DisposeAsync() => _app.DisposeAsync().AsTask();

    [Fact]
    public async Task Work_starts_after_the_acquire_and_a_release_answers_only_once_it_has_ended()
    {
        var fenced = _app.Block("acquire");
        var acquire = _app.AcquireAsync(0, 9, 5_000_000_000);
        await _app.ExpectAsync("acquire 0-9@5000000000");
        await AssertWaitsAsync(acquire);
        Assert.False(_app.TakesJob(0));
        fenced.SetResult();
        Assert.Equal(OK, await acquire);
        await _app.ExpectAsync("run 0-9@5000000000");

        var stopped = _app.Block("stop");
        var release = _app.ReleaseAsync(0, 9);
        await _app.ExpectAsync("stop 0-9@5000000000");
        await AssertWaitsAsync(release);
        stopped.SetResult();
        Assert.Equal(OK, await release);
        await _app.ExpectAsync("release 0-9@5000000000");
    }

    [Fact]
    public async Task Repeated_calls_reach_the_app_only_for_the_slots_that_they_change()
    {
        await _app.HoldAsync(3, 6, 1);
        await _app.StartJobAsync(4, 1);

        Assert.Equal(OK, await _app.AcquireAsync(3, 6, 1));
        Assert.Equal(OK, await _app.ReleaseAsync(20, 29));
        Assert.Equal(OK, await _app.ReleaseAsync(20, 29, force: true));
        Assert.Equal(OK, await _app.AcquireAsync(0, 9, 1));

        await _app.ExpectAsync("acquire 0-2@1", "acquire 7-9@1", "run 0-2@1", "run 7-9@1");
    }

    [Fact]
    public async Task The_rest_of_a_range_is_run_again_once_its_first_run_has_ended()
    {
        await _app.HoldAsync(0, 9, 1);
        var stopped = _app.Block("stop");

        var release = _app.ReleaseAsync(4, 5);

        await AssertWaitsAsync(release);
        await _app.ExpectAsync("stop 0-9@1");
        stopped.SetResult();
        Assert.Equal(OK, await release);
        await _app.ExpectAsync("release 4-5@1", "run 0-3@1", "run 6-9@1");
    }

    [Fact]
    public async Task Another_epoch_ends_all_that_was_held_under_the_old_one_first()
    {
        await _app.HoldAsync(0, 9, 1);
        await _app.StartJobAsync(7, 1);
        var forgotten = _app.Block("force");

        var acquire = _app.AcquireAsync(5, 14, 2);

        await _app.ExpectAsync("cut 7", "stop 0-9@1", "force 5-9@1", "run 0-4@1");
        forgotten.SetResult();
        Assert.Equal(OK, await acquire);
        await _app.ExpectAsync("acquire 5-14@2", "run 5-14@2");
    }

    [Fact]
    public async Task An_acquire_that_fails_holds_nothing_and_is_made_again()
    {
        _app.Fail("acquire");
        Assert.Equal(InternalServerError, await _app.AcquireAsync(0, 9, 1));
        Assert.Equal(OK, await _app.ReleaseAsync(0, 9));
        await _app.ExpectAsync("acquire 0-9@1");

        _app.Mend();
        await _app.HoldAsync(0, 9, 1);
    }

    [Theory]
    [InlineData("stop", new[] { "stop 0-9@1" })]
    [InlineData("release", new[] { "stop 0-9@1", "release 0-9@1" })]
    public async Task A_save_that_fails_keeps_the_slots_whose_work_goes_on_at_the_next_acquire(string failing, string[] calls)
    {
        await _app.HoldAsync(0, 9, 1);
        _app.Fail(failing);
        Assert.Equal(InternalServerError, await _app.ReleaseAsync(0, 9));
        await _app.ExpectAsync(calls);

        _app.Mend();
        Assert.Equal(OK, await _app.AcquireAsync(0, 9, 1));
        await _app.ExpectAsync("run 0-9@1");
        Assert.Equal(OK, await _app.ReleaseAsync(0, 9));
        await _app.ExpectAsync("stop 0-9@1", "release 0-9@1");
    }

    [Fact]
    public async Task A_forced_release_loses_the_slots_even_if_their_save_fails()
    {
        await _app.HoldAsync(0, 9, 1);
        _app.Fail("force");

        Assert.Equal(OK, await _app.ReleaseAsync(0, 9, force: true));

        await _app.ExpectAsync("stop 0-9@1", "force 0-9@1");
        await _app.HoldAsync(0, 9, 1);
    }

    [Fact]
    public async Task A_forced_release_stops_work_ahead_of_a_slow_acquire_which_then_starts_none()
    {
        await _app.HoldAsync(0, 9, 1);
        var fenced = _app.Block("acquire");
        var acquire = _app.AcquireAsync(10, 19, 1);
        await _app.ExpectAsync("acquire 10-19@1");

        using var giveUp = new CancellationTokenSource();
        var release = _app.PostAsync("release?first=0&last=19&force=true", giveUp.Token);
        await _app.ExpectAsync("stop 0-9@1");
        await giveUp.CancelAsync();
        await Assert.ThrowsAsync<TaskCanceledException>(() => release);

        fenced.SetResult();
        Assert.Equal(ServiceUnavailable, await acquire);
        await _app.ExpectAsync("force 0-9@1", "force 10-19@1");
    }

    [Fact]
    public async Task Work_that_throws_is_run_again_after_a_pause()
    {
        _app.Fail("run");
        await _app.HoldAsync(0, 9, 1);
        await Task.Delay(200);
        await _app.ExpectAsync();

        _app.Mend();
        var again = _app.ExpectAsync("run 0-9@1");
        await Bench.Eventually(() =>
        {
            _app.Time.Advance(TimeSpan.FromSeconds(1));
            return again.IsCompleted;
        });
        await again;
    }

    [Fact]
    public async Task The_port_stays_open_until_a_stopping_host_has_ended_its_work_and_nothing_more_is_acquired()
    {
        await _app.HoldAsync(0, 9, 1);
        await _app.StartJobAsync(3, 1);
        var saved = _app.Block("force");

        var stop = _app.Host.StopAsync();

        await _app.ExpectAsync("cut 3", "stop 0-9@1", "force 0-9@1");
        var acquire = _app.AcquireAsync(20, 29, 1);
        await AssertWaitsAsync(stop);
        using var newcomer = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        Assert.NotEmpty(await newcomer.GetStringAsync($"{_app.Client.BaseAddress}instance"));
        saved.SetResult();
        Assert.Equal(ServiceUnavailable, await acquire);
        await stop;
        await _app.ExpectAsync();
    }

    [Fact]
    public async Task The_load_is_reported_if_the_app_has_one()
    {
        Assert.Equal(NotFound, (await _app.Client.GetAsync("load")).StatusCode);

        _app.Load = [new(new(0, 127), 3.5), new(new(200, 200), 0)];
        Assert.Equal(
            """[{"first":0,"last":127,"load":3.5},{"first":200,"last":200,"load":0}]""",
            await _app.Client.GetStringAsync("load"));

        _app.Load = [new(new(0, 127), double.NaN)];
        Assert.Equal(InternalServerError, (await _app.Client.GetAsync("load")).StatusCode);
    }

    [Theory]
    [InlineData("acquire?first=0&last=9")]
    [InlineData("acquire?first=0&last=9&epoch=-1")]
    [InlineData("acquire?first=9&last=0&epoch=1")]
    [InlineData("release?first=0&last=65536")]
    public async Task A_malformed_call_is_refused(string hook)
    {
        Assert.Equal(BadRequest, await _app.PostAsync(hook));
        await _app.ExpectAsync();
    }

    [Fact]
    public async Task The_hooks_must_be_added_once_before_they_are_mapped()
    {
        await Assert.ThrowsAsync<InvalidOperationException>(() => TestApp.StartAsync(_ => { }, app => app.MapExternalHooks()));
        Assert.Throws<InvalidOperationException>(
            () => new ServiceCollection().AddExternalHooks<ExternalApp>().AddExternalHooks<ExternalApp>());
    }

    private static async Task AssertWaitsAsync(Task call) => Assert.NotSame(call, await Task.WhenAny(call, Task.Delay(200)));
}
