using System.Net;
using Microsoft.Extensions.Time.Testing;
using RingOperator.Protocol.Ownership;
using RingOperator.Proxy.Relaying;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>What a client and its app see when either sidecar ends a request. Time passes only if a test says so.</summary>
public sealed class EndingTests : IAsyncLifetime, IDisposable
{
    private const string Events = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n";
    private const string Chunked = "Transfer-Encoding: chunked\r\n\r\n";
    private const string ServersClose = "\u0088\u0002\u0003\u00f4";
    private const string ClientsClose = "\u0088\u0082abcd\u0062\u0096";
    private const string SidecarsClose = "\u0088\u0082\0\0\0\0\u0003\u00f4";
    private const string ClientsFrame = "\u0081\u0083abcdone";

    private readonly FakeTimeProvider _time = new();
    private readonly RawApp _app = new();
    private TwoHops _hops = null!;

    public static TheoryData<bool> EitherHop => [true, false];

    public async Task InitializeAsync() => _hops = await TwoHops.StartAsync(_app.Port, time: _time);

    public async Task DisposeAsync() => await _hops.DisposeAsync();

    public void Dispose() => _app.Dispose();

    [Theory]
    [InlineData("POST", true)]
    [InlineData("PUT", true)]
    [InlineData("DELETE", true)]
    [InlineData("LOCK", true)]
    [InlineData("GET", false)]
    [InlineData("HEAD", false)]
    [InlineData("OPTIONS", false)]
    public async Task A_request_must_finish_if_its_method_is_not_safe(string method, bool mustFinish)
    {
        using var client = await SendAsync($"{method} /a HTTP/1.1\r\nHost: a\r\n\r\n");
        await ServeAsync("");

        Assert.Equal((mustFinish, mustFinish), (Running(atOwner: true).MustFinish, Running(atOwner: false).MustFinish));
    }

    [Theory]
    [MemberData(nameof(EitherHop))]
    public async Task Events_that_answer_a_POST_go_on_when_they_are_asked_to_end(bool atOwner)
    {
        using var client = await SendAsync("POST /a HTTP/1.1\r\nHost: a\r\n\r\n");
        var served = await ServeAsync(Events + Chunked + "3\r\none\r\n");
        await client.SeeAsync("one");

        Assert.True(Running(atOwner).MustFinish);
        Running(atOwner).Interrupt(overdue: false);

        _time.Advance(TimeSpan.FromMinutes(1));
        served.Send("3\r\ntwo\r\n");
        await client.SeeAsync("two");
        served.Send("5\r\nthree\r\n0\r\n\r\n");
        Assert.Equal(("onetwothree", false), await BodyAsync(client));
    }

    [Theory]
    [InlineData(true, "HTTP/1.1", Chunked + "3\r\none\r\n")]
    [InlineData(false, "HTTP/1.1", Chunked + "3\r\none\r\n")]
    [InlineData(true, "HTTP/1.1", "\r\none")]
    [InlineData(true, "HTTP/1.1", "Content-Length: 9\r\n\r\none")]
    [InlineData(true, "HTTP/1.0", "\r\none")]
    [InlineData(false, "HTTP/1.0", "\r\none")]
    public async Task Once_overdue_they_break_off_so_that_the_client_can_tell(bool atOwner, string version, string start)
    {
        using var client = await SendAsync($"POST /a {version}\r\nHost: a\r\nContent-Length: 0\r\n\r\n");
        var served = await ServeAsync(Events + start);
        await client.SeeAsync("one");

        Running(atOwner).Interrupt(overdue: true);

        Assert.Equal(("one", true), await BodyAsync(client));
        await served.ReadToEndAsync(Message.App);
    }

    [Theory]
    [MemberData(nameof(EitherHop))]
    public async Task Over_HTTP2_their_stream_is_reset(bool atOwner)
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, $"http://127.0.0.1:{_hops.Port}/a")
        {
            Version = HttpVersion.Version20,
            VersionPolicy = HttpVersionPolicy.RequestVersionExact,
        };
        var answering = _hops.Bench.Client.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
        await ServeAsync(Events + Chunked + "4\r\none\n\r\n");
        using var events = new StreamReader(await (await answering).Content.ReadAsStreamAsync());
        Assert.Equal("one", await events.ReadLineAsync());

        Running(atOwner).Interrupt(overdue: true);

        await Assert.ThrowsAsync<HttpProtocolException>(() => events.ReadToEndAsync().WaitAsync(Bench.Patience));
    }

    [Fact]
    public async Task An_answer_is_cut_even_if_its_client_has_stopped_reading()
    {
        using var client = await SendAsync("POST /a HTTP/1.1\r\nHost: a\r\n\r\n");
        await ServeAsync("HTTP/1.1 200 OK\r\nContent-Length: 99000000\r\n\r\none" + new string('a', 30_000_000));
        await Task.Delay(500);

        Running(atOwner: true).Interrupt(overdue: true);

        await Bench.Eventually(() => !_hops.Owner.View.Running!.AnyInFlight);
    }

    [Theory]
    [MemberData(nameof(EitherHop))]
    public async Task An_upload_that_is_cut_after_its_answer_breaks_the_connection(bool atOwner)
    {
        using var client = await SendAsync("POST /a HTTP/1.1\r\nHost: a\r\nContent-Length: 6\r\n\r\none");
        await ServeAsync("HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\n\r\n");
        await client.ReadHeadAsync(Message.Client);

        Running(atOwner).Interrupt(overdue: true);

        Assert.True((await client.ReadToEndAsync(Message.Client)).IsBroken);
    }

    [Fact]
    public async Task A_grpc_call_must_finish_until_it_has_been_answering_long_enough_to_be_a_stream()
    {
        using var client = await SendAsync("POST /a HTTP/1.1\r\nHost: a\r\n\r\n");
        await ServeAsync("HTTP/1.1 200 OK\r\nContent-Type: application/grpc\r\n" + Chunked);
        await client.SeeAsync("\r\n\r\n");
        Assert.True(Running(atOwner: true).MustFinish);

        _time.Advance(TimeSpan.FromSeconds(1));

        Assert.False(Running(atOwner: true).MustFinish);
        Running(atOwner: true).Interrupt(overdue: false);

        var body = await client.ReadBodyAsync(await client.ReadHeadAsync(Message.Client));
        Assert.Contains(new("grpc-status", "14"), body.Trailers);
    }

    [Theory]
    [MemberData(nameof(EitherHop))]
    public async Task What_a_WebSockets_client_sends_until_its_own_close_reaches_the_app(bool atOwner)
    {
        var (client, served) = await OpenWebSocketAsync();
        using var closing = client;
        client.Send(ClientsFrame[..4]);
        Assert.False(Running(atOwner).MustFinish);

        Running(atOwner).Interrupt(overdue: false);

        Assert.Equal(ServersClose, await client.ReadAsync(ServersClose.Length));
        client.Send(ClientsFrame[4..] + ClientsFrame + ClientsClose);
        await served.SeeAsync(ClientsClose);
        served.Send("\u0081\u0004late" + ServersClose);
        await served.EndOutputAsync();
        Assert.Equal(ClientsFrame + ClientsFrame + ClientsClose, (await served.ReadToEndAsync(Message.App)).Body);
        Assert.Equal("", (await client.ReadToEndAsync(Message.Client)).Body);
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(true, true)]
    public async Task If_that_client_stays_silent_the_app_gets_one_close_frame_in_its_name(bool atOwner, bool atEntry)
    {
        var (client, served) = await OpenWebSocketAsync();
        using var closing = client;
        client.Send(ClientsFrame);
        var (owners, entrys) = (Running(atOwner: true), Running(atOwner: false));

        (atOwner ? owners : null)?.Interrupt(overdue: false);
        (atEntry ? entrys : null)?.Interrupt(overdue: false);

        await client.SeeAsync(ServersClose);
        await served.SeeAsync(ClientsFrame);
        _time.Advance(Tunnel.PartingTime);
        await served.SeeAsync(SidecarsClose);
        await served.EndOutputAsync();
        Assert.Equal(ClientsFrame + SidecarsClose, (await served.ReadToEndAsync(Message.App)).Body);
        Assert.Equal(ServersClose, (await client.ReadToEndAsync(Message.Client)).Body);
    }

    private static async Task<(string Body, bool IsBroken)> BodyAsync(Wire client)
    {
        var body = await client.ReadBodyAsync(await client.ReadHeadAsync(Message.Client));
        return (body.Body, body.IsBroken);
    }

    /// <summary>The one request that is running in that sidecar.</summary>
    private IInterruptible Running(bool atOwner)
    {
        var found = new List<IInterruptible>();
        (atOwner ? _hops.Owner : _hops.Entry).View.Running!.Interrupt(
            request =>
            {
                found.Add(request);
                return false;
            },
            overdue: false);
        return Assert.Single(found);
    }

    private async Task<Wire> SendAsync(string request)
    {
        var client = await Wire.ConnectAsync(_hops.Port);
        client.Send(request);
        return client;
    }

    private async Task<Wire> ServeAsync(string answer)
    {
        var served = await _app.ConnectionWithAsync();
        await served.ReadHeadAsync(Message.App);
        served.Send(answer);
        return served;
    }

    private async Task<(Wire Client, Wire Served)> OpenWebSocketAsync()
    {
        const string Upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\n\r\n";
        var client = await SendAsync("GET /a HTTP/1.1\r\nHost: a\r\n" + Upgrade);
        var served = await ServeAsync("HTTP/1.1 101 Switching Protocols\r\n" + Upgrade);
        await client.ReadHeadAsync(Message.Client);
        return (client, served);
    }
}
