using System.Net;
using Microsoft.AspNetCore.Http;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.Tests;

/// <summary>An answer from the first pod's app, through the second pod, that goes on until the test lets it end.</summary>
public sealed class AnswerUnderWayTests : IAsyncLifetime
{
    private static readonly TimeSpan DrainTimeout = TimeSpan.FromMilliseconds(300);
    private static readonly TimeSpan Long = TimeSpan.FromHours(1);

    private readonly TaskCompletionSource _arrived = new();
    private readonly TaskCompletionSource _mayEnd = new();

    private Bench Bench { get; } = new();

    private BenchPod Owner => Bench.Pods[0];

    private BenchPod Other => Bench.Pods[1];

    public async Task InitializeAsync()
    {
        for (var count = 0; count < 2; count++)
        {
            await Bench.AddAsync(options => options with
            {
                Linger = TimeSpan.Zero,
                Limits = options.Limits with { DrainTimeout = DrainTimeout, HoldTimeout = TimeSpan.FromSeconds(2) },
            });
        }

        Owner.Intercept = (context, store) =>
            context.Request.Path.Value is "/events" or "/poll" ? AnswerAsync(context) : store(context);
    }

    public Task DisposeAsync() => Bench.DisposeAsync().AsTask();

    [Theory]
    [InlineData("POST", "/events")]
    [InlineData("GET", "/poll")]
    public async Task A_pod_that_only_forwards_it_stays_until_its_end_and_lets_its_own_app_go(string method, string path)
    {
        Bench.Publish(Bench.Table([0], driver: HandoffDriver.None));
        var answer = await AskAsync(method, path);

        var stopping = Other.Sidecar!.StopAsync();
        Assert.Equal(HttpStatusCode.OK, (await Bench.SendAsync(HttpMethod.Get, $"{Other.Admin}/drained")).Status);
        await Task.Delay(DrainTimeout * 3);
        Assert.False(stopping.IsCompleted);

        await AssertEndsWholeAsync(answer);
        await stopping.WaitAsync(Bench.Patience);
    }

    [Theory]
    [InlineData("/events")]
    [InlineData("/poll")]
    public async Task One_to_a_POST_delays_the_move_while_other_requests_are_served(string path)
    {
        Bench.Publish(Bench.Table([0], maxWait: Long));
        var answer = await AskAsync("POST", path);

        Bench.Publish(Bench.Table([0], Bench.Transfer(), maxWait: Long));
        await Bench.Eventually(() => Other.Progress?.Waiting is not null);
        Assert.Equal(HttpStatusCode.NoContent, await Bench.PutAsync(Owner, "a", "meanwhile"));
        Assert.Equal((0, "kv-0's app is giving an answer that cannot be asked for again."),
            (Other.Progress!.Failures, Other.Progress.Waiting));

        await AssertEndsWholeAsync(answer);
        await Bench.Eventually(() => Other.Progress?.Phase == MovePhase.Done);
        Assert.Equal((HttpStatusCode.OK, "meanwhile"), await Bench.GetAsync(Other, "a"));
    }

    [Fact]
    public async Task At_the_limit_it_is_cut_in_a_way_that_its_client_can_tell()
    {
        Bench.Publish(Bench.Table([0]));
        var answer = await AskAsync("POST", "/events");

        Bench.Publish(Bench.Table([0], Bench.Transfer(), maxWait: TimeSpan.FromSeconds(1)));

        await Assert.ThrowsAsync<HttpRequestException>(() => answer.WaitAsync(Bench.Patience));
        await Bench.Eventually(() => Other.Progress?.Phase == MovePhase.Done);
    }

    [Fact]
    public async Task Under_the_driver_None_a_long_poll_ends_when_its_slot_has_moved()
    {
        Bench.Publish(Bench.Table([0], driver: HandoffDriver.None));
        var answer = await AskAsync("GET", "/poll");

        Bench.Publish(Bench.Table([1], epoch: 2, driver: HandoffDriver.None));

        Assert.Equal(HttpStatusCode.BadGateway, (await answer.WaitAsync(Bench.Patience)).Status);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Under_the_driver_None_one_to_a_POST_outlasts_its_slots_move_and_keeps_its_app(bool toldFirst)
    {
        Bench.Publish(Bench.Table([0], driver: HandoffDriver.None));
        var answer = await AskAsync("POST", "/events");

        Bench.Publish(Bench.Table([1], epoch: 2, driver: HandoffDriver.None, maxWait: Long,
            edit: member => member.Name == "kv-0" ? member with { State = MemberState.Drained } : member));
        var stopping = toldFirst ? Owner.Sidecar!.StopAsync() : Task.CompletedTask;
        var preStop = Bench.SendAsync(HttpMethod.Get, $"{Owner.Admin}/drained");
        await Task.Delay(DrainTimeout * 5);
        Assert.False(preStop.IsCompleted);

        await AssertEndsWholeAsync(answer);
        await Task.WhenAll(preStop, stopping).WaitAsync(Bench.Patience);
    }

    private async Task<Task<(HttpStatusCode Status, string Body)>> AskAsync(string method, string path)
    {
        var answer = Bench.SendAsync(new(method), Other.Proxy + path, body: null, ("X-Key", "k"));
        await _arrived.Task.WaitAsync(Bench.Patience);
        return answer;
    }

    private async Task AssertEndsWholeAsync(Task<(HttpStatusCode Status, string Body)> answer)
    {
        _mayEnd.SetResult();
        var (status, body) = await answer.WaitAsync(Bench.Patience);
        Assert.Equal(HttpStatusCode.OK, status);
        Assert.EndsWith("data: last\n\n", body, StringComparison.Ordinal);
    }

    private async Task AnswerAsync(HttpContext context)
    {
        if (context.Request.Path == "/events")
        {
            context.Response.ContentType = "text/event-stream";
            await context.Response.WriteAsync("data: first\n\n");
        }

        _arrived.SetResult();
        await _mayEnd.Task.WaitAsync(context.RequestAborted);
        await context.Response.WriteAsync("data: last\n\n");
    }
}
