using System.Diagnostics;
using System.Net;
using System.Net.WebSockets;
using System.Text;
using Grpc.Core;
using Grpc.Net.Client;
using Microsoft.AspNetCore.Http;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;
using RingOperator.Routing.Reports;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Sidecar.Tests;

/// <summary>Real clients, through two sidecars. The first pod owns the vnode, and clients come in at the second.</summary>
public sealed class ProtocolTests
{
    /// <summary>So long that a cutover which waited for it would fail the test.</summary>
    private static readonly SidecarLimits Unhurried = new() { DrainTimeout = TimeSpan.FromHours(1) };

    [Theory]
    [InlineData("--http1.1", "1.1")]
    [InlineData("--http2-prior-knowledge", "2")]
    [InlineData("--http2", "1.1")]
    public async Task Curl_writes_and_reads(string flag, string version)
    {
        await using var bench = new Bench();
        var (_, entry) = await TwoAsync(bench);

        Assert.Equal(
            $" 204 {version}",
            await CurlAsync(flag, "-X", "PUT", "-H", "Expect: 100-continue", "-d", "world", $"{entry.Proxy}/kv/hello"));
        Assert.Equal($"world 200 {version}", await CurlAsync(flag, $"{entry.Proxy}/kv/hello"));
    }

    [Fact]
    public async Task No_second_request_goes_down_a_connection_to_an_HTTP_10_server()
    {
        using var server = new System.Net.Sockets.TcpListener(IPAddress.Loopback, 0);
        server.Start();
        using var client = Connections.Pool(Bench.Patience);
        var connections = new List<IDisposable>();
        for (var request = 0; request < 3; request++)
        {
            var answer = client.SendAsync(new(HttpMethod.Get, $"http://{server.LocalEndpoint}/"), default);

            // It is slow to close, so each old connection still looks usable.
            var connection = await server.AcceptTcpClientAsync().WaitAsync(Bench.Patience);
            connections.Add(connection);
            await connection.GetStream().ReadAtLeastAsync(new byte[1024], 1);
            await connection.GetStream().WriteAsync("HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\nok"u8.ToArray());
            Assert.Equal("ok", await (await answer).Content.ReadAsStringAsync());
        }

        connections.ForEach(connection => connection.Dispose());
    }

    [Fact]
    public async Task Grpc_calls_get_the_owners_answer_and_status()
    {
        await using var echo = await EchoService.StartAsync("owner");
        await using var bench = new Bench();
        var (_, entry) = await TwoAsync(bench, options => options with { AppHttp2 = new(echo.Urls.Single()) });
        using var channel = GrpcChannel.ForAddress(entry.Proxy);
        Task<string> CallAsync(string message, Metadata headers) =>
            channel.CreateCallInvoker().AsyncUnaryCall(EchoService.Once, null, new(headers), message).ResponseAsync;

        Assert.Equal("owner: hello, epoch 1", await CallAsync("hello", new() { { "x-key", "k" }, { "ring-epoch", "9" } }));
        var own = await Assert.ThrowsAsync<RpcException>(() => CallAsync("fail", new() { { "x-key", "k" } }));
        var keyless = await Assert.ThrowsAsync<RpcException>(() => CallAsync("hello", []));

        Assert.Equal((StatusCode.NotFound, "the app's own status"), (own.StatusCode, own.Status.Detail));
        Assert.Equal(StatusCode.InvalidArgument, keyless.StatusCode);
        Assert.Contains("no key in the header X-Key", keyless.Status.Detail);
    }

    [Fact]
    public async Task A_grpc_stream_ends_as_Unavailable_at_a_cutover_and_the_next_call_reaches_the_new_owner()
    {
        await using var first = await EchoService.StartAsync("first");
        await using var second = await EchoService.StartAsync("second");
        await using var bench = new Bench();
        var (_, entry) = await TwoAsync(
            bench, options => options with { AppHttp2 = new((options.PodName == "kv-0" ? first : second).Urls.Single()) });
        using var channel = GrpcChannel.ForAddress(entry.Proxy);
        AsyncDuplexStreamingCall<string, string> Chat() =>
            channel.CreateCallInvoker()
                .AsyncDuplexStreamingCall(EchoService.Chat, null, new([new("x-key", "k")], DateTime.UtcNow + Bench.Patience));
        static async Task<string> SayAsync(AsyncDuplexStreamingCall<string, string> call, string message)
        {
            await call.RequestStream.WriteAsync(message);
            await call.ResponseStream.MoveNext();
            return call.ResponseStream.Current;
        }

        using var before = Chat();
        Assert.Equal("first: a", await SayAsync(before, "a"));
        Assert.Equal(200_007, (await SayAsync(before, new('b', 200_000))).Length);
        await MoveAsync(bench, entry);

        var ended = await Assert.ThrowsAsync<RpcException>(() => before.ResponseStream.MoveNext());
        Assert.Equal(
            (StatusCode.Unavailable, "The key is moving to another member. Call again."),
            (ended.StatusCode, ended.Status.Detail));
        using var after = Chat();
        Assert.Equal("second: c", await SayAsync(after, "c"));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task A_WebSocket_is_closed_with_1012_at_a_cutover_and_the_next_reaches_the_new_owner(int version)
    {
        await using var bench = new Bench();
        var (owner, entry) = await TwoAsync(bench);
        (owner.Intercept, entry.Intercept) = (EchoSocket("first"), EchoSocket("second"));

        using var before = await ConnectAsync(entry, version);
        Assert.Equal("first: a", await SayAsync(before, "a"));
        Assert.Equal(307, (await SayAsync(before, new('b', 300))).Length);
        Assert.Equal(70_007, (await SayAsync(before, new('b', 70_000))).Length);
        var closing = before.ReceiveAsync(new byte[16], default);
        await MoveAsync(bench, entry);

        Assert.Equal((WebSocketCloseStatus)1012, (await closing).CloseStatus);
        using var after = await ConnectAsync(entry, version);
        Assert.Equal("second: c", await SayAsync(after, "c"));
    }

    [Fact]
    public async Task A_sidecar_that_is_stopping_ends_the_streams_that_only_pass_through_it()
    {
        await using var bench = new Bench();
        var (owner, entry) = await TwoAsync(bench, options => options with { Linger = TimeSpan.Zero });
        owner.Intercept = EchoSocket("first");
        using var socket = await ConnectAsync(entry, 1);
        await SayAsync(socket, "a");
        var closing = socket.ReceiveAsync(new byte[16], default);

        await entry.Sidecar!.StopAsync().WaitAsync(Bench.Patience);

        Assert.Equal((WebSocketCloseStatus)1012, (await closing).CloseStatus);
    }

    [Fact]
    public async Task A_sidecar_that_is_stopping_spreads_the_ends_of_passing_streams_over_its_linger()
    {
        var linger = TimeSpan.FromSeconds(2);
        await using var bench = new Bench();
        var (owner, entry) = await TwoAsync(bench, options => options with { Linger = linger });
        owner.Intercept = EchoSocket("first");
        string KeyOf(int slot) =>
            Enumerable.Range(0, 1000).Select(key => $"{key}").First(key => entry.View.Table!.SlotOf(key) == slot);
        using var early = await ConnectAsync(entry, 1, KeyOf(Bench.Slots.First));
        using var late = await ConnectAsync(entry, 1, KeyOf(Bench.Slots.Last));
        var clock = Stopwatch.StartNew();

        var stopping = entry.Sidecar!.StopAsync();

        await Task.WhenAll(new[] { early, late }.Select(async socket =>
        {
            var closing = await socket.ReceiveAsync(new byte[16], default).WaitAsync(Bench.Patience);
            Assert.Equal((WebSocketCloseStatus)1012, closing.CloseStatus);
            Assert.True(socket == early || clock.Elapsed > linger * 0.9, $"The last slot's stream ended after {clock.Elapsed}.");
            socket.Abort();
        }));
        await stopping.WaitAsync(Bench.Patience);
    }

    [Fact]
    public async Task Under_the_driver_None_a_stream_ends_when_its_slot_changes_hands()
    {
        await using var bench = new Bench();
        var (owner, entry) = await TwoAsync(bench);
        owner.Intercept = EchoSocket("first");
        using var socket = await ConnectAsync(entry, 1);
        bench.Publish(bench.Table([0], driver: HandoffDriver.None));
        Assert.Equal("first: a", await SayAsync(socket, "a"));

        bench.Publish(bench.Table([1], epoch: 2, driver: HandoffDriver.None));

        var closing = await socket.ReceiveAsync(new byte[16], default).WaitAsync(Bench.Patience);
        Assert.Equal((WebSocketCloseStatus)1012, closing.CloseStatus);
    }

    [Fact]
    public async Task Server_sent_events_arrive_as_they_are_sent_and_end_cleanly_at_a_cutover()
    {
        await using var bench = new Bench();
        var (owner, entry) = await TwoAsync(bench);
        owner.Intercept = Endless("text/event-stream", "data: one\n\n");
        using var events = new StreamReader(await bench.Client.GetStreamAsync($"{entry.Proxy}/kv/endless"));

        Assert.Equal("data: one", await events.ReadLineAsync());
        await MoveAsync(bench, entry);

        Assert.Equal("\n", await events.ReadToEndAsync());
    }

    [Fact]
    public async Task Any_other_request_holds_a_cutover_up_until_the_deadline_and_no_longer()
    {
        await using var bench = new Bench();
        var deadline = TimeSpan.FromSeconds(1);
        var (owner, entry) = await TwoAsync(bench, options => options with { Limits = new() { DrainTimeout = deadline } });
        var arrived = new TaskCompletionSource();
        owner.Intercept = (context, store) => context.Request.Path == "/kv/poll" && arrived.TrySetResult()
            ? Task.Delay(-1, context.RequestAborted)
            : store(context);
        var poll = bench.GetAsync(entry, "poll");
        await arrived.Task;

        var clock = Stopwatch.StartNew();
        await MoveAsync(bench, entry);

        Assert.True(clock.Elapsed >= deadline);
        Assert.Equal(
            (HttpStatusCode.BadGateway,
                "The request may or may not have taken effect: it was still running when its slot had to move\n"),
            await poll);
    }

    [Theory]
    [InlineData("application/grpc", new byte[] { 0, 0, 0, 0, 3, 1, 2, 3 })]
    [InlineData("application/grpc", new byte[] { 1, 0, 0, 0, 0 })]
    [InlineData("websocket", new byte[] { 0x81, 2, 7, 7 })]
    [InlineData("websocket", new byte[] { 0x82, 126, 0, 1, 7 })]
    [InlineData("websocket", new byte[] { 0x82, 127, 0, 0, 0, 0, 0, 0, 0, 2, 7, 7 })]
    public async Task A_stream_that_is_ended_in_mid_frame_gets_that_frame_whole_and_no_other(string protocol, byte[] frame)
    {
        for (var cut = 1; cut < frame.Length; cut++)
        {
            var head = protocol == "websocket"
                ? new AnswerHead(101, null, [new("Upgrade", protocol)], null)
                : new AnswerHead(200, null, [new("Content-Type", protocol)], null);
            var time = new Microsoft.Extensions.Time.Testing.FakeTimeProvider();
            var answer = new EndableAnswer(
                new Parts(frame[..cut], [.. frame[cut..], .. frame]), Framing.Of(head, requestIsSafe: true)!, time);
            List<byte> seen = [.. (await answer.ReadAsync(default)).Span];
            Assert.Equal(protocol == "websocket", answer.IsStream);
            time.Advance(TimeSpan.FromSeconds(1));
            Assert.True(answer.IsStream);

            answer.End();

            while (await answer.ReadAsync(default) is { IsEmpty: false } more)
            {
                seen.AddRange(more.Span);
            }

            Assert.Equal(protocol == "websocket" ? [.. frame, 0x88, 2, 3, 0xf4] : frame, seen);
        }
    }

    private static async Task<(BenchPod Owner, BenchPod Entry)> TwoAsync(
        Bench bench, Func<SidecarOptions, SidecarOptions>? adjust = null)
    {
        SidecarOptions Adjust(SidecarOptions options) => (adjust ?? (same => same))(options with { Limits = Unhurried });
        var pods = (await bench.AddAsync(Adjust), await bench.AddAsync(Adjust));
        bench.Publish(bench.Table([0]));
        return pods;
    }

    private static Task MoveAsync(Bench bench, BenchPod target)
    {
        bench.Publish(bench.Table([0], Bench.Transfer()));
        return Bench.Eventually(() => target.Progress?.Phase == MovePhase.Done);
    }

    private static async Task<string> CurlAsync(params string[] arguments)
    {
        string[] options = ["-sS", "--noproxy", "*", "-m", "60", "-w", " %{http_code} %{http_version}"];
        using var curl = Process.Start(new ProcessStartInfo("curl", [.. options, .. arguments])
        {
            RedirectStandardOutput = true,
        })!;
        return await curl.StandardOutput.ReadToEndAsync();
    }

    private static Func<HttpContext, RequestDelegate, Task> Endless(string type, string first) => async (context, store) =>
    {
        if (context.Request.Path != "/kv/endless")
        {
            await store(context);
            return;
        }

        context.Response.ContentType = type;
        await context.Response.WriteAsync(first);
        await Task.Delay(-1, context.RequestAborted);
    };

    private static Func<HttpContext, RequestDelegate, Task> EchoSocket(string name) => async (context, store) =>
    {
        if (!context.WebSockets.IsWebSocketRequest)
        {
            await store(context);
            return;
        }

        using var socket = await context.WebSockets.AcceptWebSocketAsync();
        while (await ReceiveAsync(socket) is { Length: > 0 } message)
        {
            await socket.SendAsync(
                Encoding.UTF8.GetBytes($"{name}: {message}"), WebSocketMessageType.Text, endOfMessage: true, default);
        }
    };

    private static async Task<ClientWebSocket> ConnectAsync(BenchPod via, int version, string key = "room")
    {
        var socket = new ClientWebSocket
        {
            Options = { HttpVersion = version == 1 ? HttpVersion.Version11 : HttpVersion.Version20 },
        };
        socket.Options.HttpVersionPolicy = HttpVersionPolicy.RequestVersionExact;
        await socket.ConnectAsync(
            new($"ws://127.0.0.1:{via.Ports.Proxy}/kv/{key}"),
            new HttpMessageInvoker(new SocketsHttpHandler { UseProxy = false }),
            default);
        return socket;
    }

    private static async Task<string> SayAsync(WebSocket socket, string message)
    {
        await socket.SendAsync(Encoding.UTF8.GetBytes(message), WebSocketMessageType.Text, endOfMessage: true, default);
        return await ReceiveAsync(socket);
    }

    private static async Task<string> ReceiveAsync(WebSocket socket)
    {
        using var reader = new StreamReader(WebSocketStream.CreateReadableMessageStream(socket));
        return await reader.ReadToEndAsync();
    }

    private sealed class Parts(params byte[][] parts) : IAnswerBody
    {
        private readonly Queue<byte[]> _parts = new(parts);

        public IReadOnlyList<Field> Trailers => [];

        public ValueTask<ReadOnlyMemory<byte>> ReadAsync(CancellationToken cancel) => new(_parts.Dequeue());
    }
}
