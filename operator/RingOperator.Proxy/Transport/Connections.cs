using System.Net;
using System.Net.Sockets;
using System.Text;
using RingOperator.Protocol.Errors;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Transport;

/// <summary>Opens connections, and makes HTTP clients that follow nothing, decode nothing and send nothing twice.</summary>
internal static class Connections
{
    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan PrepareTimeout = TimeSpan.FromSeconds(10);

    /// <summary>Runs on each new connection before it is used, and throws to reject it.</summary>
    public delegate Task<Stream> Preparation(Stream connection, CancellationToken cancel);

    /// <param name="idleTimeout">Shorter than the server's, or it could close a connection just as a request goes out.</param>
    public static HttpMessageInvoker Pool(TimeSpan idleTimeout, Preparation? prepare = null) =>
        new(new SendOnce(lifetime => new SocketsHttpHandler
        {
            UseProxy = false,
            UseCookies = false,
            AllowAutoRedirect = false,
            AutomaticDecompression = DecompressionMethods.None,
            ActivityHeadersPropagator = null,
            PooledConnectionIdleTimeout = idleTimeout,
            PooledConnectionLifetime = lifetime,
            EnableMultipleHttp2Connections = true,
            MaxResponseDrainSize = 64 << 10,
            MaxResponseHeadersLength = HeadLimits.PeerAnswerBytes >> 10,
            RequestHeaderEncodingSelector = (_, _) => Encoding.Latin1,
            ResponseHeaderEncodingSelector = (_, _) => Encoding.Latin1,
            ConnectCallback = (context, cancel) => ConnectAsync(context.DnsEndPoint, prepare, cancel),
        }));

    /// <summary>Whether this is one of the ways in which a connection fails, is closed, or is given up.</summary>
    public static bool IsBreak(Exception error) =>
        error is IOException or SocketException or HttpRequestException or OperationCanceledException or ObjectDisposedException
            or NotSentException;

    /// <exception cref="NotSentException">No connection came about, or it was rejected.</exception>
    public static async ValueTask<Stream> ConnectAsync(DnsEndPoint server, Preparation? prepare, CancellationToken cancel)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        deadline.CancelAfter(ConnectTimeout);
        try
        {
            await socket.ConnectAsync(server, deadline.Token);
            DeadPeers.Watch(socket);
            deadline.CancelAfter(PrepareTimeout);
            var stream = new NetworkStream(socket, ownsSocket: true);
            return prepare is null ? stream : await prepare(stream, deadline.Token);
        }
        catch (Exception error)
        {
            socket.Dispose();
            cancel.ThrowIfCancellationRequested();
            var reason = error is OperationCanceledException ? "timed out" : error.Message;
            throw new NotSentException($"cannot connect to {server.Host}:{server.Port}: {reason}", error)
            {
                WasRefused = error is SocketException { SocketErrorCode: SocketError.ConnectionRefused },
            };
        }
    }

    /// <summary>
    /// SocketsHttpHandler silently repeats an HTTP/1.1 request without content if its connection closes before the answer.
    /// </summary>
    /// <param name="handler">Makes a handler whose connections are reused for the given time.</param>
    private sealed class SendOnce(Func<TimeSpan, SocketsHttpHandler> handler) : HttpMessageHandler
    {
        private readonly HttpMessageInvoker _reusing = new(handler(Timeout.InfiniteTimeSpan));
        private readonly Lazy<HttpMessageInvoker> _notReusing = new(() => new(handler(TimeSpan.Zero)));
        private volatile bool _serverCloses;

        protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancel)
        {
            var http1 = request.Version.Major == 1;
            request.Content ??= http1 ? new ByteArrayContent([]) : null;
            var response = await (http1 && _serverCloses ? _notReusing.Value : _reusing).SendAsync(request, cancel);

            // An HTTP/1.0 server closes each connection without saying so. The handler would reuse it, and count on a retry.
            if (response.Version == HttpVersion.Version10)
            {
                _serverCloses = true;
            }

            return response;
        }

        protected override void Dispose(bool disposing)
        {
            _reusing.Dispose();
            (_notReusing.IsValueCreated ? _notReusing.Value : null)?.Dispose();
            base.Dispose(disposing);
        }
    }
}
