using System.Buffers;
using RingOperator.Proxy.Exchanges;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Streams;
using RingOperator.Proxy.Transport;

namespace RingOperator.Proxy.Relaying;

/// <summary>
/// Passes bytes both ways after a switch of protocols, until the server closes. When a WebSocket is ended, the client gets a
/// close frame, and all that it sends up to its own still reaches the app. If it is slow to, the app gets one in its name.
/// </summary>
/// <param name="webSocket">The server's side as a stream that can be ended. Null for any other protocol.</param>
internal sealed class Tunnel(
    Stream client, Http1Connection server, EndableAnswer? webSocket, Watchdog watchdog, TimeProvider time)
{
    /// <summary>How long each side in turn has to take leave.</summary>
    public static readonly TimeSpan PartingTime = TimeSpan.FromMilliseconds(500);

    private const int FirstBuffer = 2 << 10, BulkBuffer = 32 << 10;

    private readonly WebSocketFraming? _clientFrames = webSocket is null ? null : new(fromClient: true);
    private volatile bool _clientIsDone;

    private bool WasEnded => webSocket?.WasEnded == true;

    public async Task RunAsync()
    {
        using var listening = new CancellationTokenSource(Timeout.InfiniteTimeSpan, time);
        using var cut = watchdog.Token.Register(listening.Cancel);
        var fromClient = PassFromClientAsync(listening.Token);
        try
        {
            await PassToClientAsync(listening);
        }
        catch (Exception error) when (Connections.IsBreak(error) && (_clientIsDone || WasEnded))
        {
            // The client has had all that it will get, however the server goes.
        }
        finally
        {
            watchdog.Dispose();
            await fromClient;
        }
    }

    private async Task PassToClientAsync(CancellationTokenSource listening)
    {
        var answer = (IAnswerBody?)webSocket ?? server.Answers;
        ReadOnlyMemory<byte> bytes;
        while (!(bytes = await answer.ReadAsync(watchdog.Token)).IsEmpty && !WasEnded)
        {
            await client.WriteAsync(bytes, watchdog.Token);
            watchdog.NoteProgress();
        }

        if (WasEnded)
        {
            listening.CancelAfter(PartingTime);
            await client.WriteAsync(bytes, watchdog.Token);

            // The app closes once it has read the close frame, and so every frame before it.
            while (!(await server.Answers.ReadAsync(watchdog.Token)).IsEmpty)
            {
            }
        }
    }

    private async Task PassFromClientAsync(CancellationToken listening)
    {
        try
        {
            var buffer = new byte[FirstBuffer];
            while (await ReadFromClientAsync(buffer, listening) is > 0 and var count)
            {
                _clientFrames?.Pass(buffer.AsSpan(0, count));
                await SendAsync(buffer.AsSpan(0, count));
                watchdog.NoteProgress();
                buffer = count == buffer.Length && count < BulkBuffer ? new byte[4 * count] : buffer;
            }

            watchdog.Token.ThrowIfCancellationRequested();
            _clientIsDone = true;
            watchdog.Cut(new IOException("the client has gone"), after: PartingTime);
            await TakeLeaveAsync();
        }
        catch (Exception error) when (Connections.IsBreak(error))
        {
            // The other direction finds that the server has gone, after passing on its last bytes.
        }
    }

    /// <summary>After a close frame the server closes first. Some drop what they have not read if the client does.</summary>
    private async ValueTask TakeLeaveAsync()
    {
        if (_clientFrames is { AtBoundary: true } frames && (frames.HasClosed || WasEnded))
        {
            await SendAsync(frames.LastBytes);
        }
        else
        {
            server.EndOutput();
        }
    }

    private ValueTask SendAsync(ReadOnlySpan<byte> bytes)
    {
        server.Output.Write(bytes);
        return server.FlushAsync(watchdog.Token);
    }

    /// <summary>Zero once the client has closed, has failed, or has had its time.</summary>
    private async ValueTask<int> ReadFromClientAsync(Memory<byte> buffer, CancellationToken listening)
    {
        try
        {
            return await client.ReadAsync(buffer, listening);
        }
        catch (Exception error) when (Connections.IsBreak(error))
        {
            return 0;
        }
    }
}
