using System.Net;
using System.Net.Sockets;
using System.Text;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.Tests;

/// <summary>Each forbidden request stands beside the allowed one that it differs from in one respect.</summary>
public sealed class TrustTests
{
    [Theory]
    [InlineData("export")]
    [InlineData("hold")]
    [InlineData("release?token=x")]
    public async Task A_source_answers_about_a_move_to_its_target_alone(string step)
    {
        await using var bench = new Bench();
        var (source, target, bystander) = (await bench.AddAsync(), await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0], Bench.Transfer()), source);
        Task<HttpStatusCode> AskAsync(MemberKey? key) => SendAsync(source, key, $"/v1/moves/m/{step}");

        Assert.Equal(HttpStatusCode.Forbidden, await AskAsync(null));
        Assert.Equal(HttpStatusCode.Forbidden, await AskAsync(Stranger(bench)));
        Assert.Equal(HttpStatusCode.Forbidden, await AskAsync(bystander.Key));
        Assert.Empty(source.View.Holds);
        Assert.Equal(HttpStatusCode.OK, await AskAsync(target.Key));
    }

    [Fact]
    public async Task A_replica_takes_writes_from_an_owner_alone()
    {
        await using var bench = new Bench();
        var (primary, replica, bystander) = (await bench.AddAsync(), await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0, 1]));
        Task<HttpStatusCode> WriteAsync(MemberKey? key, params (string, string)[] more) => SendAsync(
            replica, key, "/replicate", """{"Slot":1,"Key":"k","Value":"AA==","Epoch":1,"Sequence":1}""",
            [("Ring-Slot", "1"), ("Ring-Epoch", "1"), .. more]);

        Assert.Equal(HttpStatusCode.Forbidden, await WriteAsync(null));
        Assert.Equal(
            HttpStatusCode.Forbidden, await WriteAsync(null, ("Ring-Hops", "1"), ("Ring-Role", "replica"), ("X-Key", "k")));
        Assert.Equal(HttpStatusCode.MisdirectedRequest, await WriteAsync(Stranger(bench)));
        Assert.Equal(HttpStatusCode.MisdirectedRequest, await WriteAsync(bystander.Key));
        Assert.Equal((0, 0), (primary.Store.Count(), replica.Store.Count()));
        Assert.Equal(HttpStatusCode.NoContent, await WriteAsync(primary.Key));
        Assert.Equal(1, replica.Store.Count());
    }

    [Fact]
    public async Task A_target_takes_no_data_from_a_source_with_another_key_than_the_table_names()
    {
        await using var bench = new Bench();
        var (source, target) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0]));
        await bench.PutAsync(source, "a", "1");
        var other = Stranger(bench).Fingerprint;

        bench.Publish(bench.Table([0], Bench.Transfer(), edit: member =>
            member.Name == "kv-0" ? member with { Incarnation = member.Incarnation! with { Key = other } } : member));

        await Bench.Eventually(() => target.Progress?.Error?.Contains("does not have the key that the table names") == true);
        Assert.Equal(0, target.Store.Count());
    }

    [Fact]
    public async Task Neither_a_move_nor_a_replicas_write_shows_its_data_on_the_wire()
    {
        await using var bench = new Bench();
        var (first, second) = (await bench.AddAsync(), await bench.AddAsync());
        using var toFirst = new Tap(first.Ports.Peer);
        using var toSecond = new Tap(second.Ports.Peer);
        Member Tapped(Member member) => member with { Address = (member.Name == "kv-0" ? toFirst : toSecond).Address };
        bench.Publish(bench.Table([0], edit: Tapped));
        await bench.PutAsync(first, "secret-one", "1");

        bench.Publish(bench.Table([0], new("m", Bench.Slots, Source: 0, Target: 1, Promote: false), edit: Tapped));
        await Bench.Eventually(() => second.Progress?.Phase == MovePhase.Done);
        await bench.PutAsync(first, "secret-two", "2");
        await bench.GetAsync(second, "a-clients-own");

        Assert.Equal(2, second.Store.Count());
        Assert.DoesNotContain("secret", toFirst.Seen + toSecond.Seen);
        Assert.Contains("a-clients-own", toFirst.Seen);
    }

    [Fact]
    public async Task The_peer_port_lets_nobody_reach_the_hooks_either()
    {
        await using var bench = new Bench();
        var (primary, replica) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0, 1]));
        await bench.PutAsync(primary, "a", "1");
        const string Drop = "/_ring/drop?first=0&last=15";

        Assert.Equal(HttpStatusCode.Forbidden, await SendAsync(primary, null, Drop, "", ("Ring-Hops", "1"), ("X-Key", "k")));
        Assert.Equal(
            HttpStatusCode.MisdirectedRequest,
            await SendAsync(replica, primary.Key, Drop, "", ("Ring-Slot", "1"), ("Ring-Epoch", "1")));
        Assert.Equal((1, 1), (primary.Store.Count(), replica.Store.Count()));
    }

    [Fact]
    public async Task Asking_for_overflow_on_a_ring_without_a_load_bound_still_reaches_the_owner_alone()
    {
        await using var bench = new Bench();
        var (owner, other) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0]));
        var role = "";
        owner.Intercept = other.Intercept = (context, store) =>
        {
            role = context.Request.Path == "/x" ? $"{context.Connection.LocalPort} {context.Request.Headers["Ring-Role"]}" : role;
            return store(context);
        };

        await SendAsync(other, null, "/x", "", ("Ring-Hops", "1"), ("Ring-Role", "overflow"), ("X-Key", "k"));

        Assert.Equal($"{owner.AppAddress!.Port} primary", role);
    }

    [Fact]
    public async Task A_write_that_asks_to_be_taken_for_a_read_still_goes_through_the_primary()
    {
        await using var bench = new Bench();
        var (primary, replica) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0, 1]));

        await bench.SendAsync(HttpMethod.Put, $"{replica.Peer}/kv/a", "1",
            ("Ring-Target", replica.Options.PodUid), ("Ring-Hops", "1"), ("Ring-Role", "reader"));

        Assert.Equal((1, 1), (primary.Store.Count(), replica.Store.Count()));
    }

    [Fact]
    public async Task A_sidecar_keeps_its_key_across_a_restart_where_only_it_can_read_it()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();
        var before = pod.Member.Incarnation!.Key;

        await pod.KillSidecarAsync();
        await pod.StartSidecarAsync();

        Assert.Equal((44, before), (before!.Length, pod.View.Self.Key));
        if (!OperatingSystem.IsWindows())
        {
            Assert.Equal(
                UnixFileMode.UserRead | UnixFileMode.UserWrite,
                File.GetUnixFileMode(Path.Combine(pod.Options.StateDir, "key.pem")));
        }
    }

    private static MemberKey Stranger(Bench bench) => MemberKey.LoadOrCreate(bench.Folder.FullName);

    /// <param name="key">Null sends in the clear.</param>
    private static async Task<HttpStatusCode> SendAsync(
        BenchPod to, MemberKey? key, string path, string body = "", params (string Name, string Value)[] headers)
    {
        using var client = Connections.Pool(
            Bench.Patience, key is null ? null : (stream, cancel) => key.SecureAsync(stream, to.Key.Fingerprint, cancel));
        using var request = new HttpRequestMessage(HttpMethod.Post, to.Peer + path) { Content = new StringContent(body) };
        PeerPool.Address(request.Headers, to.Member, to.View.Generation);
        Array.ForEach(headers, header => request.Headers.Add(header.Name, header.Value));
        using var response = await client.SendAsync(request, default);
        return response.StatusCode;
    }

    /// <summary>Passes connections on to a port, and keeps all that it sees.</summary>
    private sealed class Tap : IDisposable
    {
        private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
        private readonly System.Collections.Concurrent.ConcurrentQueue<string> _seen = [];

        public Tap(int port)
        {
            _listener.Start();
            _ = AcceptAsync(port);
        }

        public string Address => _listener.LocalEndpoint.ToString()!;

        public string Seen => string.Concat(_seen);

        public void Dispose() => _listener.Dispose();

        private async Task AcceptAsync(int port)
        {
            while (true)
            {
                var (near, far) = (await _listener.AcceptTcpClientAsync(), new TcpClient("127.0.0.1", port));
                _ = Task.WhenAll(CopyAsync(near, far), CopyAsync(far, near));
            }
        }

        private async Task CopyAsync(TcpClient from, TcpClient to)
        {
            using (to)
            {
                for (var buffer = new byte[65536]; await from.GetStream().ReadAsync(buffer) is > 0 and var count;)
                {
                    _seen.Enqueue(Encoding.Latin1.GetString(buffer, 0, count));
                    await to.GetStream().WriteAsync(buffer.AsMemory(0, count));
                }
            }
        }
    }
}
