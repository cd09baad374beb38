using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Net.WebSockets;
using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.Tests;

/// <summary>The driver External over real HTTP. The simulation covers its failures at length.</summary>
public sealed class TenureTests : IAsyncLifetime
{
    private readonly ConcurrentQueue<string> _calls = new();
    private Func<BenchPod, HttpContext, Task> _onHook = (_, _) => Task.CompletedTask;

    private Bench Bench { get; } = new();

    private BenchPod Source => Bench.Pods[0];

    private BenchPod Target => Bench.Pods[1];

    public async Task InitializeAsync()
    {
        for (var count = 0; count < 2; count++)
        {
            var pod = await Bench.AddAsync(options => options with { Linger = TimeSpan.Zero });
            pod.Intercept = (context, store) =>
                context.Request.Path == "/_ring/instance" ? store(context) : AnswerAsync(pod, context);
        }

        Bench.Publish(Bench.Table([], driver: HandoffDriver.External));
        await Bench.Eventually(() => Bench.Pods.TrueForAll(pod => pod.View.Loaded().IsEmpty));
        Assert.Equal(["kv-0 release 0-15 forced", "kv-1 release 0-15 forced"], _calls.Order());
        _calls.Clear();
    }

    public Task DisposeAsync() => Bench.DisposeAsync().AsTask();

    [Fact]
    public async Task A_move_ends_streams_then_releases_then_acquires_and_only_then_lets_requests_in()
    {
        Publish();
        using var socket = new ClientWebSocket();
        await socket.ConnectAsync(new($"ws://127.0.0.1:{Source.Ports.Proxy}/kv/a"), default);
        var loading = new TaskCompletionSource();
        _onHook = (pod, context) => context.Request.Path == "/_ring/acquire" ? loading.Task : Task.CompletedTask;

        Publish(Bench.Transfer());
        await socket.ReceiveAsync(new byte[1], default).WaitAsync(Bench.Patience);
        await Bench.Eventually(() => _calls.Contains("kv-1 acquire 0-15 epoch 2"));
        var request = Bench.GetAsync(Source, "a");
        await Task.Delay(300);
        Assert.Equal((false, MovePhase.Released), (request.IsCompleted, Target.Progress!.Phase));
        loading.SetResult();

        Assert.Equal((HttpStatusCode.OK, "kv-1 in epoch 2"), await request);
        Assert.Equal((WebSocketCloseStatus)1012, socket.CloseStatus);
        Assert.Equal(["kv-0 acquire 0-15 epoch 1", "kv-0 stream ends", "kv-0 release 0-15", "kv-1 acquire 0-15 epoch 2"], _calls);
    }

    [Fact]
    public async Task An_app_that_says_not_yet_serves_on_until_it_is_done()
    {
        var busy = true;
        _onHook = (pod, context) => RefuseIf(busy && pod == Source, context);
        Publish(Bench.Transfer());

        await Bench.Eventually(() => Target.Progress?.Waiting is not null);
        Assert.Equal(new("m", MovePhase.Copying, Waiting: "kv-0's app is busy with them."), Target.Progress);
        Assert.Equal((HttpStatusCode.OK, "kv-0 in epoch 1"), await Bench.GetAsync(Target, "a"));

        busy = false;
        await Bench.Eventually(() => Target.Progress?.Phase == MovePhase.Done);
        Assert.DoesNotContain(_calls, call => call.EndsWith("forced", StringComparison.Ordinal));
    }

    [Fact]
    public async Task An_app_is_left_alone_for_as_long_as_it_asks_but_no_longer_than_the_limit()
    {
        _onHook = (pod, context) =>
        {
            context.Response.Headers.RetryAfter = "3600";
            return RefuseIf(pod == Source, context);
        };
        Publish();
        await Bench.Eventually(() => !Source.View.IsAcquiring());
        Publish(Bench.Transfer(), maxWait: TimeSpan.FromSeconds(3));

        await Bench.Eventually(() => Target.Progress?.Phase == MovePhase.Done);
        Assert.Equal(
            ["kv-0 release 0-15", "kv-0 release 0-15 forced"],
            _calls.Where(call => call.StartsWith("kv-0 release", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task An_app_that_cannot_save_keeps_its_slots_and_is_told_so()
    {
        _onHook = (pod, context) => RefuseIf(pod == Source, context, StatusCodes.Status500InternalServerError);
        Publish();
        await Bench.Eventually(() => !Source.View.IsAcquiring());
        Publish(Bench.Transfer());

        await Bench.Eventually(() => Target.Progress?.Failures > 0);
        Assert.Contains("The app's release hook answered 500", Target.Progress!.Error, StringComparison.Ordinal);
        Assert.Equal((HttpStatusCode.OK, "kv-0 in epoch 1"), await Bench.GetAsync(Target, "a"));
        Assert.Equal(
            ["kv-0 acquire 0-15 epoch 1", "kv-0 release 0-15", "kv-0 acquire 0-15 epoch 1"],
            _calls.Where(call => call.StartsWith("kv-0", StringComparison.Ordinal)).Take(3));
    }

    [Fact]
    public async Task A_restarted_sidecar_knows_from_its_journal_what_its_app_must_give_up()
    {
        Publish();
        await Bench.Eventually(() => !Source.View.IsAcquiring());
        var down = Bench.Table([0], driver: HandoffDriver.External, edit: member => member with { State = MemberState.Down });
        var saving = new TaskCompletionSource();
        _onHook = (_, _) => saving.Task;
        Bench.Publish(down, Source);
        await Bench.Eventually(() => _calls.Count == 2);

        await Source.KillSidecarAsync();
        await Source.StartSidecarAsync();
        await Bench.Eventually(() => _calls.Count >= 3);
        Assert.False(Source.View.ToReport().Fenced);
        saving.SetResult();

        await Bench.Eventually(() => Source.View.ToReport().Fenced);
        Assert.Equal(["kv-0 acquire 0-15 epoch 1", "kv-0 release 0-15 forced"], _calls.Distinct());
    }

    [Fact]
    public async Task A_member_that_reaches_neither_its_witness_nor_the_API_server_stops_its_app()
    {
        var witnesses = new Witnesses(["kv-1"]);
        Bench.Publish(RoutingTable.Parse(Bench.Table([0], driver: HandoffDriver.External, leases: true,
            edit: member => member.Name == "kv-0" ? member with { Witnesses = witnesses } : member).ToJson()));
        Assert.Equal((HttpStatusCode.OK, "kv-0 in epoch 1"), await Bench.GetAsync(Source, "a"));

        await Target.KillSidecarAsync();
        await Bench.Eventually(() => _calls.Contains("kv-0 release 0-15 forced"));
        await Target.StartSidecarAsync();

        Assert.Equal((HttpStatusCode.OK, "kv-0 in epoch 1"), await Bench.GetAsync(Source, "a"));
        Assert.Equal("kv-0 acquire 0-15 epoch 1", _calls.Last());
    }

    [Fact]
    public async Task A_last_pod_has_its_app_finish_and_save_though_requests_keep_coming()
    {
        var refusals = 1;
        _onHook = (_, context) => RefuseIf(context.Request.Path == "/_ring/release" && refusals-- > 0, context);
        await Source.KillSidecarAsync();
        await Source.StartSidecarAsync(Source.Options with { Ports = Source.Ports, Linger = TimeSpan.FromSeconds(1) });
        Publish();
        await Bench.Eventually(() => !Source.View.IsAcquiring());

        var (preStop, stopping) = (Bench.SendAsync(HttpMethod.Get, $"{Source.Admin}/drained"), Source.Sidecar!.StopAsync());
        using var deadline = new CancellationTokenSource(Bench.Patience);
        while (!preStop.IsCompleted)
        {
            _ = Record.ExceptionAsync(() => Bench.GetAsync(Source, "a"));
            await Task.Delay(200, deadline.Token);
        }

        Assert.Equal(["kv-0 acquire 0-15 epoch 1", "kv-0 release 0-15", "kv-0 release 0-15"], _calls);
        await stopping.WaitAsync(Bench.Patience);
    }

    [Fact]
    public async Task A_release_that_hangs_does_not_keep_back_the_forced_one()
    {
        _onHook = (_, context) => context.Request.Path == "/_ring/release" && !context.Request.Query.ContainsKey("force")
            ? Task.Delay(Timeout.Infinite, context.RequestAborted)
            : Task.CompletedTask;
        await Source.KillSidecarAsync();
        await Source.StartSidecarAsync(
            Source.Options with { Ports = Source.Ports, Limits = new() { HookTimeout = TimeSpan.FromHours(1) } });
        Publish();
        await Bench.Eventually(() => !Source.View.IsAcquiring());
        Publish(Bench.Transfer());
        await Bench.Eventually(() => _calls.Contains("kv-0 release 0-15"));

        Bench.Publish(Bench.Table([0], Bench.Transfer(), driver: HandoffDriver.External,
            edit: member => member.Name == "kv-0" ? member with { State = MemberState.Down } : member));

        await Bench.Eventually(() => Source.View.ToReport().Fenced);
        Assert.Contains("kv-0 release 0-15 forced", _calls);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Only_an_app_whose_port_is_closed_counts_as_ended(bool closes)
    {
        Publish();
        await Bench.Eventually(() => !Source.View.IsAcquiring());
        await Source.KillAppAsync();

        // Linux lets one connection wait beyond the backlog, and leaves any more unanswered.
        var address = new IPEndPoint(IPAddress.Loopback, Source.AppAddress!.Port);
        using var stalled = new TcpListener(address);
        using var waiting = new TcpClient();
        if (!closes)
        {
            stalled.Start(backlog: 0);
            _ = Record.ExceptionAsync(() => waiting.ConnectAsync(address));
        }

        await Bench.Eventually(() => Source.View.AppError?.Contains(closes ? "refused" : "timed out") == true);
        Assert.Equal(closes, Source.View.HasLetGo());
    }

    private static Task RefuseIf(bool refuses, HttpContext context, int status = StatusCodes.Status409Conflict)
    {
        context.Response.StatusCode =
            refuses && context.Request.Path == "/_ring/release" ? status : StatusCodes.Status204NoContent;
        return Task.CompletedTask;
    }

    private void Publish(Move? move = null, TimeSpan? maxWait = null) =>
        Bench.Publish(Bench.Table([0], move, driver: HandoffDriver.External, maxWait: maxWait ?? TimeSpan.FromHours(1)));

    private async Task AnswerAsync(BenchPod pod, HttpContext context)
    {
        var (name, query) = (pod.Options.PodName, context.Request.Query);
        if (context.Request.Path.StartsWithSegments("/_ring", out var hook))
        {
            var terms = query["epoch"] is [var epoch] ? $" epoch {epoch}" : query["force"] == "true" ? " forced" : "";
            _calls.Enqueue($"{name} {hook.Value![1..]} {query["first"]}-{query["last"]}{terms}");
            await _onHook(pod, context);
        }
        else if (context.WebSockets.IsWebSocketRequest)
        {
            using var socket = await context.WebSockets.AcceptWebSocketAsync();
            await Record.ExceptionAsync(() => socket.ReceiveAsync(new byte[1], context.RequestAborted));
            _calls.Enqueue($"{name} stream ends");
        }
        else
        {
            await context.Response.WriteAsync($"{name} in epoch {context.Request.Headers["Ring-Epoch"]}");
        }
    }
}
