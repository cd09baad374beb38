using System.Diagnostics;
using System.Net;

namespace RingOperator.Proxy.Transport;

/// <summary>
/// Connections that have all passed the same check, to any number of servers. A pool that is let go needs no disposing: its
/// connections close as they fall idle, and then nothing holds on to it.
/// </summary>
internal sealed class ConnectionPool : IDisposable
{
    private readonly TimeSpan _idleTimeout;
    private readonly Connections.Preparation? _prepare;
    private readonly Timer _sweep;
    private readonly Lock _lock = new();

    /// <summary>By origin, with the most recently used last. The sweep is due whenever there is an entry.</summary>
    private readonly Dictionary<string, List<(Http1Connection Connection, long Since)>> _idle = [];
    private bool _disposed;

    /// <param name="idleTimeout">Shorter than the server's, or it could close a connection just as a request goes out.</param>
    public ConnectionPool(TimeSpan idleTimeout, Connections.Preparation? prepare = null)
    {
        (_idleTimeout, _prepare, Client) = (idleTimeout, prepare, Connections.Pool(idleTimeout, prepare));
        using (ExecutionContext.SuppressFlow())
        {
            _sweep = new(_ => Sweep());
        }
    }

    /// <summary>For the sidecar's own calls, and for HTTP/2. It keeps connections of its own, under the same rules.</summary>
    public HttpMessageInvoker Client { get; }

    /// <summary>A connection for one HTTP/1 request, to be returned or disposed of.</summary>
    /// <exception cref="Protocol.Errors.NotSentException">None came about.</exception>
    public async ValueTask<Http1Connection> TakeAsync(string origin, CancellationToken cancel)
    {
        while (TakeIdle(origin) is var (connection, since))
        {
            if (!HasExpired(since) && IsStillOpen(connection, cancel))
            {
                return connection;
            }

            connection.Dispose();
            cancel.ThrowIfCancellationRequested();
        }

        var server = new Uri(origin);
        return new(origin, await Connections.ConnectAsync(new DnsEndPoint(server.IdnHost, server.Port), _prepare, cancel));
    }

    public void Return(Http1Connection connection)
    {
        lock (_lock)
        {
            if (_disposed)
            {
                connection.Dispose();
                return;
            }

            if (_idle.Count == 0)
            {
                _sweep.Change(_idleTimeout / 2, Timeout.InfiniteTimeSpan);
            }

            if (!_idle.TryGetValue(connection.Origin, out var idle))
            {
                _idle[connection.Origin] = idle = [];
            }

            idle.Add((connection, Stopwatch.GetTimestamp()));
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _disposed = true;
        }

        Sweep();
        _sweep.Dispose();
        Client.Dispose();
    }

    private static bool IsStillOpen(Http1Connection connection, CancellationToken cancel)
    {
        try
        {
            return connection.Answers.TryListen(cancel);
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            return false;
        }
    }

    private bool HasExpired(long since) => Stopwatch.GetElapsedTime(since) >= _idleTimeout;

    private (Http1Connection, long)? TakeIdle(string origin)
    {
        lock (_lock)
        {
            if (_idle.GetValueOrDefault(origin) is not [.., var last] idle)
            {
                return null;
            }

            idle.RemoveAt(idle.Count - 1);
            return last;
        }
    }

    private void Sweep()
    {
        var closing = new List<Http1Connection>();
        lock (_lock)
        {
            foreach (var (origin, idle) in _idle)
            {
                var expired = idle.TakeWhile(each => _disposed || HasExpired(each.Since)).Count();
                closing.AddRange(idle.Take(expired).Select(each => each.Connection));
                idle.RemoveRange(0, expired);
                if (idle.Count == 0)
                {
                    _idle.Remove(origin);
                }
            }

            if (_idle.Count > 0)
            {
                _sweep.Change(_idleTimeout / 2, Timeout.InfiniteTimeSpan);
            }
        }

        closing.ForEach(connection => connection.Dispose());
    }
}
