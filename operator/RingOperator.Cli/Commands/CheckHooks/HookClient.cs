using System.Net;
using System.Net.Sockets;
using System.Text;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Hooks;
using RingOperator.Proxy.App;
using RingOperator.Proxy.Load;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Cli.Commands.CheckHooks;

/// <summary>An export that was read to its end.</summary>
internal sealed record Exported(byte[] Body, string? Cursor);

/// <summary>Calls an app with the sidecar's own client, so that an answer passes here only if it would on a ring.</summary>
internal sealed class HookClient(Uri origin, CancellationToken cancel) : IDisposable
{
    /// <summary>The most that is read of an export, which may be a live app's or endless.</summary>
    private const int MaxExport = 64 << 20;

    private static readonly TimeSpan Patience = SidecarDefaults.HookTimeout;
    private static readonly TimeSpan PiecePause = TimeSpan.FromMilliseconds(15);

    private readonly AppPool _app = new(origin);

    private readonly HttpClient _api = new(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false })
    {
        Timeout = Patience,
        MaxResponseContentBufferSize = MaxExport,
    };

    public CancellationToken Cancel => cancel;

    public static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw new HandoffException(otherwise);
        }
    }

    public Task<string> InstanceAsync() => _app.InstanceAsync(cancel);

    /// <summary>Asks on a connection of its own.</summary>
    public async Task<string> InstanceAnewAsync()
    {
        using var other = new AppPool(origin);
        return await other.InstanceAsync(cancel);
    }

    public async Task<Exported> ExportAsync(SlotRange slots, string? since = null)
    {
        var more = since is null ? "" : $"&since={Uri.EscapeDataString(since)}";
        using var export = await Call(HttpMethod.Get, "export", slots, more).OpenAsync(cancel);
        using var body = new MemoryStream();
        var chunk = new byte[1 << 16];
        while (body.Length < MaxExport && await export.Body.ReadAsync(chunk, cancel) is > 0 and var count)
        {
            body.Write(chunk, 0, count);
        }

        return new(body.ToArray(), export.Cursor);
    }

    public async Task ImportAsync(SlotRange slots, Exported data, bool chunked = false)
    {
        using var export = new Export(new MemoryStream(data.Body), null, chunked ? null : data.Body.Length);
        await Call(HttpMethod.Post, "import", slots).UploadAsync(export, cancel);
    }

    /// <summary>Sends each piece as a chunk, and pauses so that the app reads it alone.</summary>
    public async Task ImportInPiecesAsync(SlotRange slots, IEnumerable<byte[]> pieces)
    {
        var hook = $"import?first={slots.First}&last={slots.Last}";
        using var socket = await OpenAsync("POST", hook, "Transfer-Encoding: chunked\r\n\r\n");
        socket.NoDelay = true;
        foreach (var piece in pieces.Append([]))
        {
            await Task.Delay(PiecePause, cancel);
            await socket.SendAsync((byte[])[.. Encoding.ASCII.GetBytes($"{piece.Length:x}\r\n"), .. piece, .. "\r\n"u8], cancel);
        }

        var (answer, _) = await ListenAsync(socket, Patience, untilAnswered: true);
        Require(answer.Split(' ') is [_, ['2', _, _], ..], "The import hook did not take a body that came in pieces");
    }

    public Task DropAsync(SlotRange slots) => Call(HttpMethod.Post, "drop", slots).ReadAsync(cancel);

    public Task AcquireAsync(SlotRange slots, long epoch) =>
        Call(HttpMethod.Post, "acquire", slots, $"&epoch={epoch}").ReadAsync(cancel);

    /// <summary>False if the app says "not yet".</summary>
    public async Task<bool> TryReleaseAsync(SlotRange slots, bool force = false)
    {
        try
        {
            await Call(HttpMethod.Post, "release", slots, force ? "&force=true" : "").ReadAsync(cancel);
            return true;
        }
        catch (HandoffException error) when (HandoffCall.StatusOf(error) == HttpStatusCode.Conflict)
        {
            return false;
        }
    }

    public Task<AppLoad> LoadAsync() => new LoadHook(_app).AskAsync(cancel);

    /// <summary>Sends a request of the app's own API, and returns the status and the text of the answer.</summary>
    public async Task<(int Status, string Text)> SendAsync(HttpRequestMessage request)
    {
        request.RequestUri = new(_app.Origin + request.RequestUri);
        try
        {
            using var response = await _api.SendAsync(request, cancel);
            return ((int)response.StatusCode, Encoding.UTF8.GetString(await response.Content.ReadAsByteArrayAsync(cancel)));
        }
        catch (Exception error) when (error is HttpRequestException or TaskCanceledException && !cancel.IsCancellationRequested)
        {
            throw new HandoffException(
                $"{request.Method} {request.RequestUri.PathAndQuery} failed: {error.GetBaseException().Message}");
        }
    }

    /// <summary>Starts a request on a bare connection, for what no HTTP client would do.</summary>
    public async Task<Socket> OpenAsync(string method, string hook, string headers = "")
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        try
        {
            await socket.ConnectAsync(origin.IdnHost, origin.Port, cancel);
            var head = $"{method} /{RequestTarget.HookFolder}/{hook} HTTP/1.1\r\nHost: {origin.Authority}\r\n{headers}";
            await socket.SendAsync(Encoding.ASCII.GetBytes(head), cancel);
            return socket;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    /// <summary>All that arrives within a time, up to 64 KiB, and whether the connection was closed by then.</summary>
    public async Task<(string Text, bool Closed)> ListenAsync(Socket socket, TimeSpan time, bool untilAnswered = false)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        deadline.CancelAfter(time);
        var (buffer, length, closed) = (new byte[1 << 16], 0, false);
        try
        {
            while (!closed && length < buffer.Length && !(untilAnswered && HasWholeHead(buffer.AsSpan(0, length))))
            {
                var count = await socket.ReceiveAsync(buffer.AsMemory(length), deadline.Token);
                (length, closed) = (length + count, count == 0);
            }
        }
        catch (Exception error) when (error is SocketException or OperationCanceledException && !cancel.IsCancellationRequested)
        {
            closed = error is SocketException;
        }

        return (Encoding.Latin1.GetString(buffer, 0, length), closed);
    }

    public void Dispose()
    {
        _app.Dispose();
        _api.Dispose();
    }

    private static bool HasWholeHead(ReadOnlySpan<byte> answer) => answer.IndexOf("\r\n\r\n"u8) >= 0;

    private HandoffCall Call(HttpMethod method, string hook, SlotRange slots, string more = "") => new(
        $"The {hook} hook",
        _app.ClientFor(null),
        new(method, $"{_app.Origin}/{RequestTarget.HookFolder}/{hook}?first={slots.First}&last={slots.Last}{more}"),
        Patience);
}
