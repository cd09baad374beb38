using System.Net;
using RingOperator.Proxy.Keys;
using RingOperator.Proxy.Messages;
using RingOperator.Routing;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>What no straight connection has: shared connections, second attempts, keys, and a change of HTTP's version.</summary>
public sealed class RelayTests(RawRing ring) : IClassFixture<RawRing>
{
    private const string Get = "GET /a HTTP/1.1\r\nHost: a\r\n\r\n";
    private const string Put = "PUT /a HTTP/1.1\r\nHost: a\r\n";
    private const string Empty = "Content-Length: 0\r\n\r\n";

    [Theory]
    [InlineData(Get, "HTTP/1.1 404 No\r\n" + Empty, true)]
    [InlineData(Put + "Content-Length: 1\r\n\r\na", "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", true)]
    [InlineData(Get, "HTTP/1.0 200 OK\r\nConnection: keep-alive\r\n" + Empty, true)]
    [InlineData(Get, "HTTP/1.0 200 OK\r\n" + Empty, false)]
    [InlineData(Get, "HTTP/1.1 200 OK\r\nConnection: close\r\n" + Empty, false)]
    [InlineData(Get, "HTTP/1.1 200 OK\r\n" + Empty + "surplus", false)]
    [InlineData(Get, "HTTP/1.1 204 No Content\r\nContent-Length: 5\r\n\r\n", false)]
    [InlineData(Put + "Content-Length: 1\r\n\r\na", "HTTP/1.1 403 No\r\n" + Empty, false)]
    public async Task A_connection_to_the_app_is_used_again_only_if_nothing_can_be_left_in_it(
        string request, string answer, bool usedAgain)
    {
        var script = new Script("").ClientSends(request).AppReads().AppSends(answer).ClientReads();

        await script.PlayAsync(ring.App, ring.Hops.Owner.Ports.Proxy, asksAgain: true);

        Assert.Equal(usedAgain ? 1 : 2, ring.App.Connections().Count);
    }

    [Fact]
    public async Task What_the_app_says_on_an_idle_connection_is_never_taken_for_an_answer()
    {
        var script = new Script("").ClientSends(Get).AppReads().AppSends("HTTP/1.1 200 OK\r\n" + Empty).ClientReads()
            .AppSends("HTTP/1.1 408 Request Timeout\r\n" + Empty);

        await script.PlayAsync(ring.App, ring.Hops.Port, asksAgain: true);

        Assert.Equal(2, ring.App.Connections().Count);
    }

    [Fact]
    public async Task An_idle_connection_to_the_app_is_closed()
    {
        var script = new Script("").ClientSends(Get).AppReads().AppSends("HTTP/1.1 200 OK\r\n" + Empty).ClientReads();

        var received = await script.AppReadsToEnd().PlayAsync(ring.App, ring.Hops.Port);

        Assert.Equal(("", false), (received[^1].Body, received[^1].IsBroken));
    }

    [Fact]
    public async Task A_request_is_cut_when_nothing_passes_for_the_idle_timeout()
    {
        using var app = new RawApp();
        await using var hops = await TwoHops.StartAsync(
            app.Port, options => options with { Limits = new() { IdleTimeout = TimeSpan.FromSeconds(1) } });

        var received = await new Script("").ClientSends(Get).ClientReads().PlayAsync(app, hops.Owner.Ports.Proxy);

        Assert.Equal("The request may or may not have taken effect: nothing passed for 1s\n", received[^1].Body);
    }

    /// <summary>The app stands in for a peer that refuses, after it has had so much of the body.</summary>
    [Theory]
    [InlineData("Content-Length: 6\r\n\r\n", "onetwo", "", true)]
    [InlineData("Content-Length: 6\r\n\r\n", "one", "two", true)]
    [InlineData("Expect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n", "", "6\r\nonetwo\r\n0\r\n\r\n", true)]
    [InlineData("Transfer-Encoding: chunked\r\n\r\n", "3\r\none\r\n", "", false)]
    [InlineData("Content-Length: 32769\r\n\r\n", "one", "", false)]
    public async Task After_a_refusal_a_request_goes_out_again_only_if_it_can_go_whole(
        string framing, string before, string after, bool again)
    {
        using var peer = new RawApp();
        await using var hops = await TwoHops.StartAsync(ring.App.Port);
        hops.Bench.Publish(hops.Bench.Table([1], driver: HandoffDriver.None, edit: member =>
            member.Name == hops.Owner.Options.PodName ? member with { Address = $"127.0.0.1:{peer.Port}" } : member));
        var script = new Script("").ClientSends(Put + framing + before).AppSees(before is "" ? "PUT" : "one").AppReadsHead()
            .AppSends("HTTP/1.1 421 No\r\nRing-Refused: true\r\n" + Empty).AppReadsToEnd();
        script = again ? script.AppReadsHead().ClientSends(after).AppReadsBody().AppSends("HTTP/1.1 200 OK\r\n" + Empty) : script;

        var received = await script.ClientReads().PlayAsync(peer, hops.Port);

        Assert.StartsWith(again ? "HTTP/1.1 200" : "HTTP/1.1 503", received[^2].Start);
        Assert.Equal(again ? "onetwo" : "", again ? received[^3].Body : peer.Connections().Single().Unread);
    }

    [Theory]
    [InlineData("path:/kv/{key}", "/kv/a%2Fb", "http://b/kv/a%2Fb|http://B:80/%6Bv/%61%2fb?c|http://b/c/../kv/a%2Fb")]
    [InlineData("path:/kv/{key}", "/kv/%2541%", "http://b/kv/%2541%")]
    [InlineData("path", "/?a", "http://b|http://b?c/d|http://b/c/..")]
    [InlineData("query:id", "/?id=a+b", "http://b?id=a%20b")]
    [InlineData("host", "http://b/", "http://B:80/|http://b.:81")]
    public async Task A_whole_URL_gives_the_key_that_its_parts_give(string source, string plain, string spellings)
    {
        using var app = new RawApp();
        await using var hops = await TwoHops.StartAsync(app.Port, options => options with { Keys = [KeySource.Parse(source)] });
        async Task<string?> SlotAsync(string target)
        {
            var script = new Script("").ClientSends($"GET {target} HTTP/1.1\r\nHost: a\r\n\r\n").AppReads();
            return (await script.PlayAsync(app, hops.Port))[0]["Ring-Slot"];
        }

        foreach (var spelling in spellings.Split('|'))
        {
            Assert.Equal((spelling, await SlotAsync(plain)), (spelling, await SlotAsync(spelling)));
        }
    }

    [Fact]
    public async Task A_request_in_HTTP2_reaches_an_app_in_HTTP1_at_the_limits_too_and_gets_its_trailers()
    {
        ring.App.CloseAll();
        var (target, value) = ($"/{new string('a', HeadLimits.TargetBytes - 1)}", new string('b', HeadLimits.HeaderBytes - 100));
        using var request = new HttpRequestMessage(HttpMethod.Get, $"http://127.0.0.1:{ring.Hops.Port}{target}")
        {
            Version = HttpVersion.Version20,
            VersionPolicy = HttpVersionPolicy.RequestVersionExact,
            Headers = { { "Host", "shop" }, { "X-A", value } },
        };
        var answering = ring.Hops.Bench.Client.SendAsync(request);

        var served = await ring.App.ConnectionWithAsync();
        var head = await served.ReadHeadAsync(Message.App);
        served.Send("HTTP/1.1 200 OK\r\nUpgrade: b\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\nX-Sum: 1\r\n\r\n");
        using var answer = await answering;

        var sent = new Message(Message.App, $"GET {target} HTTP/1.1", [new("Host", "shop"), new("X-A", value)]);
        Assert.Empty(Differences.Between([sent], [head]));
        Assert.Equal(("a", "1"), (await answer.Content.ReadAsStringAsync(), answer.TrailingHeaders.GetValues("X-Sum").Single()));
    }

    /// <summary>HTTP/2 can carry what in HTTP/1 would end a line, and no stock client sends that.</summary>
    [Theory]
    [InlineData("/a", "x-a", "b", true)]
    [InlineData("/a HTTP/1.1\r\nRing-Slot: 1\r\nX:", "x-a", "b", false)]
    [InlineData("/a?b c", "x-a", "b", false)]
    [InlineData("/a", "x-a", "b\r\nRing-Slot: 1", false)]
    [InlineData("/a", "x-a: b\r\nring-slot", "1", false)]
    [InlineData("/a", "transfer-encoding", "chunked", false)]
    public async Task No_request_in_HTTP2_writes_lines_of_its_own_to_the_app(string path, string name, string value, bool passes)
    {
        static string Literal(string name, string value) => $"\0{(char)name.Length}{name}{(char)value.Length}{value}";
        ring.App.CloseAll();
        using var client = await Wire.ConnectAsync(ring.Hops.Owner.Ports.Proxy);
        var block = Literal(":method", "GET") + Literal(":scheme", "http") + Literal(":authority", "a") + Literal(":path", path)
            + Literal(name, value);
        const string Settings = "\0\0\0\u0004\0\0\0\0\0", HeadersEndingStream1 = "\u0001\u0005\0\0\0\u0001";

        client.Send($"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n{Settings}\0\0{(char)block.Length}{HeadersEndingStream1}{block}");

        // The app has it, or the sidecar has sent a frame on that stream or closed the connection.
        await Wire.UntilAsync(
            () => ring.App.Connections().Count > 0 || client.Receive().HasEnded || HasFrameOnStream1(client.Unread),
            "an outcome");
        Assert.Equal(passes, ring.App.Connections().Count > 0);
    }

    private static bool HasFrameOnStream1(string frames) => frames.Length >= 9
        && (frames[8] == 1 || HasFrameOnStream1(frames[Math.Min(frames.Length, 9 + (frames[1] << 8) + frames[2])..]));
}
