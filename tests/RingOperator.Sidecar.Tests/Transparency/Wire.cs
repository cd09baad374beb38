using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using RingOperator.Proxy.Messages;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>
/// One end of a connection, as text in which each character is one byte. It reads HTTP in the most obvious way, and shares no
/// code with the sidecar's reader.
/// </summary>
internal sealed class Wire(Socket socket) : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(20);

    private Task _sent = Task.CompletedTask;
    private bool _wasReset;

    /// <summary>What has been received and not yet read.</summary>
    public string Unread { get; private set; } = "";

    public bool HasEnded { get; private set; }

    public static async Task<Wire> ConnectAsync(int port)
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        await socket.ConnectAsync(IPAddress.Loopback, port);
        return new(socket);
    }

    public static async Task UntilAsync(Func<bool> condition, string what)
    {
        for (var deadline = DateTime.UtcNow + Patience; !condition(); await Task.Delay(1))
        {
            Assert.True(DateTime.UtcNow < deadline, $"Waited in vain for {what}.");
        }
    }

    /// <summary>Takes in what has arrived, without waiting.</summary>
    public Wire Receive()
    {
        try
        {
            while (!HasEnded && socket.Poll(0, SelectMode.SelectRead))
            {
                var buffer = new byte[socket.Available + 1];
                var count = socket.Receive(buffer);
                (Unread, HasEnded) = (Unread + Encoding.Latin1.GetString(buffer, 0, count), count == 0);
            }
        }
        catch (SocketException)
        {
            HasEnded = _wasReset = true;
        }

        return this;
    }

    /// <summary>Does not wait for the other end to read.</summary>
    public void Send(string text) => _sent = SendAsync(_sent, text);

    public async Task EndOutputAsync()
    {
        await _sent;
        socket.Shutdown(SocketShutdown.Send);
    }

    public async Task CloseAsync(bool reset = false)
    {
        await _sent;
        socket.LingerState = new(reset, 0);
        Dispose();
    }

    /// <summary>Waits for the text, and leaves it unread. False if the connection ends first.</summary>
    public async Task<bool> SeeAsync(string text)
    {
        await UntilAsync(() => Receive().Unread.Contains(text, StringComparison.Ordinal) || HasEnded, $"'{text}'");
        return Unread.Contains(text, StringComparison.Ordinal);
    }

    public async Task<Message> ReadHeadAsync(string receiver) => await ReadLineAsync() is { } start
        ? new(receiver, start, await ReadFieldsAsync())
        : new(receiver, null, []) { IsBroken = true };

    /// <summary>The body that follows a head which can have one.</summary>
    public async Task<Message> ReadBodyAsync(Message head)
    {
        if (head["Transfer-Encoding"] is not null)
        {
            return await ReadChunksAsync(head.Receiver);
        }

        if (head["Content-Length"] is null && head.Receiver == Message.Client)
        {
            return await ReadToEndAsync(head.Receiver);
        }

        var length = int.Parse(head["Content-Length"]?.Split(',')[0] ?? "0", CultureInfo.InvariantCulture);
        var body = await ReadAsync(length);
        return new(head.Receiver, null, []) { Body = body, IsBroken = body.Length < length };
    }

    public async Task<Message> ReadToEndAsync(string receiver) =>
        new(receiver, null, []) { Body = await ReadAsync(int.MaxValue), IsBroken = _wasReset };

    /// <summary>So many bytes, or fewer if the connection ends.</summary>
    public async Task<string> ReadAsync(int count)
    {
        await UntilAsync(() => Receive().Unread.Length >= count || HasEnded, $"{count} bytes or the end");
        var text = Unread[..Math.Min(count, Unread.Length)];
        Unread = Unread[text.Length..];
        return text;
    }

    public void Dispose()
    {
        HasEnded = true;
        socket.Dispose();
    }

    private async Task SendAsync(Task earlier, string text)
    {
        await earlier;
        await ((Task)socket.SendAsync(Encoding.Latin1.GetBytes(text))).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task<string?> ReadLineAsync() =>
        await SeeAsync("\n") ? (await ReadAsync(Unread.IndexOf('\n') + 1)).TrimEnd('\r', '\n') : null;

    private async Task<List<Field>> ReadFieldsAsync()
    {
        var fields = new List<Field>();
        while (await ReadLineAsync() is { Length: > 0 } line)
        {
            var parts = line.Split(':', 2);
            fields.Add(new(parts[0], parts.ElementAtOrDefault(1)?.Trim(' ', '\t') ?? ""));
        }

        return fields;
    }

    private async Task<Message> ReadChunksAsync(string receiver)
    {
        var body = new StringBuilder();
        while (await ReadLineAsync() is { } line)
        {
            var size = int.Parse(line.Split(';')[0], NumberStyles.HexNumber, CultureInfo.InvariantCulture);
            if (size == 0)
            {
                return new(receiver, null, []) { Body = body.ToString(), Trailers = await ReadFieldsAsync() };
            }

            body.Append(await ReadAsync(size));
            Assert.Equal("", await ReadLineAsync() ?? "");
        }

        return new(receiver, null, []) { Body = body.ToString(), IsBroken = true };
    }
}
