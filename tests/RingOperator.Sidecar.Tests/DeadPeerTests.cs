using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using RingOperator.Proxy.Transport;

namespace RingOperator.Sidecar.Tests;

/// <summary>A peer dies by a filter on its own socket that drops whatever arrives, so its kernel acknowledges nothing.</summary>
public sealed class DeadPeerTests
{
    /// <summary>More than the buffers of both ends take, so that the window closes.</summary>
    private const int Large = 32 << 20;

    /// <summary>Five seconds, a look's interval, and room for a busy machine.</summary>
    private static readonly TimeSpan Soon = TimeSpan.FromSeconds(9);

    [Fact]
    public async Task A_request_fails_within_seconds_if_its_peer_dies_while_it_awaits_the_answer()
    {
        using var peer = new Peer();
        var request = peer.SendAsync(bytes: 1);
        await peer.ReadRequestAsync(bytes: 1);

        // Time for a delayed acknowledgement, which leaves nothing to send again.
        await Task.Delay(300);
        peer.Die();

        await FailsSoonAsync(request);
    }

    [Fact]
    public async Task A_request_fails_within_seconds_if_it_goes_out_on_a_connection_whose_peer_has_died()
    {
        using var peer = new Peer();
        var first = peer.SendAsync(bytes: 1);
        await peer.ReadRequestAsync(bytes: 1);
        await peer.AnswerAsync();
        (await first).Dispose();
        peer.Die();

        await FailsSoonAsync(peer.SendAsync(bytes: 1));
    }

    [Fact]
    public async Task A_peer_that_is_slow_to_read_or_to_answer_is_never_cut()
    {
        using var reading = new Peer();
        using var answering = new Peer();
        var requests = Task.WhenAll(reading.SendAsync(Large), answering.SendAsync(bytes: 1));
        await answering.ReadRequestAsync(bytes: 1);

        await Task.Delay(2 * Soon);
        await reading.ReadRequestAsync(Large);
        await Task.WhenAll(reading.AnswerAsync(), answering.AnswerAsync());

        Assert.All(await requests, answer => Assert.Equal(HttpStatusCode.NoContent, answer.StatusCode));
    }

    [Fact]
    public async Task A_request_fails_within_seconds_if_its_peer_dies_just_after_it_stopped_reading()
    {
        using var peer = new Peer();
        var request = peer.SendAsync(Large);
        await peer.ReadRequestAsync(bytes: 1);
        await Task.Delay(500);
        peer.Die();

        await FailsSoonAsync(request);
    }

    [Fact]
    public async Task A_relayed_request_gets_a_502_within_seconds_if_its_server_dies()
    {
        using var peer = new Peer();
        await using var hops = await Transparency.TwoHops.StartAsync(peer.Port);
        var answer = hops.Bench.Client.PutAsync(hops.Entry.Proxy, new ByteArrayContent([Peer.BodyByte]));
        await peer.ReadRequestAsync(bytes: 1);

        peer.Die();

        Assert.Equal(HttpStatusCode.BadGateway, (await answer.WaitAsync(Soon)).StatusCode);
    }

    private static async Task FailsSoonAsync(Task request)
    {
        var clock = Stopwatch.StartNew();
        var error = await Assert.ThrowsAsync<HttpRequestException>(() => request.WaitAsync(Soon));

        Assert.True(clock.Elapsed > TimeSpan.FromSeconds(2), $"A pause of {clock.Elapsed} was taken for a death.");
        Assert.Null(NotSentException.In(error));
    }

    private sealed class Peer : IDisposable
    {
        public const byte BodyByte = 0xFF;

        private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
        private readonly HttpMessageInvoker _client = Connections.Pool(Bench.Patience);
        private Socket? _socket;

        public Peer() => _listener.Start();

        public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

        public Task<HttpResponseMessage> SendAsync(int bytes)
        {
            var body = new byte[bytes];
            Array.Fill(body, BodyByte);
            return _client.SendAsync(
                new(HttpMethod.Put, $"http://{_listener.LocalEndpoint}/") { Content = new ByteArrayContent(body) }, default);
        }

        /// <summary>Reads until at least so much of the body has come.</summary>
        public async Task ReadRequestAsync(int bytes)
        {
            _socket = await _listener.AcceptSocketAsync();
            var buffer = new byte[64 << 10];
            while (bytes > 0)
            {
                var read = await _socket.ReceiveAsync(buffer);
                Assert.NotEqual(0, read);
                bytes -= buffer.AsSpan(0, read).Count(BodyByte);
            }
        }

        public async Task AnswerAsync() => await _socket!.SendAsync("HTTP/1.1 204 No Content\r\n\r\n"u8.ToArray());

        public void Die()
        {
            const int SocketLevel = 1, AttachFilter = 26, ReturnNothing = 0x06;
            var program = GC.AllocateArray<long>(1, pinned: true);
            program[0] = ReturnNothing;
            ReadOnlySpan<nint> filter = [program.Length, Marshal.UnsafeAddrOfPinnedArrayElement(program, 0)];
            _socket!.SetRawSocketOption(SocketLevel, AttachFilter, MemoryMarshal.AsBytes(filter));
            GC.KeepAlive(program);
        }

        public void Dispose()
        {
            _client.Dispose();
            _socket?.Dispose();
            _listener.Dispose();
        }
    }
}
