using System.Net;
using System.Net.Sockets;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>A server that does nothing by itself. The test reads and writes its connections.</summary>
internal sealed class RawApp : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly List<Wire> _connections = [];

    public RawApp() => _listener.Start();

    public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    /// <summary>All since the last <see cref="CloseAll"/>, with what has arrived on them.</summary>
    public List<Wire> Connections()
    {
        while (_listener.Pending())
        {
            var socket = _listener.AcceptSocket();
            socket.NoDelay = true;
            _connections.Add(new(socket));
        }

        return _connections.ConvertAll(connection => connection.Receive());
    }

    /// <summary>Waits for the connection that has this text unread, or any text.</summary>
    public async Task<Wire> ConnectionWithAsync(string text = "")
    {
        bool HasText(Wire wire) => wire.Unread is not "" && wire.Unread.Contains(text, StringComparison.Ordinal);
        await Wire.UntilAsync(() => Connections().Exists(HasText), $"the app to get '{text}'");
        return _connections.FindLast(HasText)!;
    }

    public void CloseAll()
    {
        Connections().ForEach(connection => connection.Dispose());
        _connections.Clear();
    }

    public void Dispose()
    {
        CloseAll();
        _listener.Dispose();
    }
}
