using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Web;

namespace RingOperator.Cli.Tests;

public enum Fault
{
    None,
    NoInstance,
    NewIdEachTime,
    OneConnectionAtATime,
    ClosesIdleConnections,
    ExportEndsByClosing,
    NoCursor,
    RefusesCursor,
    DropFailsWhenEmpty,
    NoKeyApi,
    DropMissesLastSlot,
    DropDeletesAll,
    ExportMissesLastSlot,
    ExportSendsAll,
    NoChunkedBodies,
    DecodesEachChunk,
    ImportReplaces,
    ImportForgetsSlots,
    SmallBodiesOnly,
    TakesHalfABody,
    SinceSendsNothing,
    SinceOmitsDeletes,
    NewIdAfterDrop,
}

/// <summary>A store with at most one fault. It speaks HTTP itself, as some of the faults are a server's.</summary>
internal sealed class FaultyApp : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentDictionary<string, (int Slot, int Tick, string Value)> _data = [];
    private readonly Fault _fault;
    private int _clock;
    private int _instance;

    public FaultyApp(Fault fault)
    {
        _fault = fault;
        _listener.Start();
        _ = AcceptAsync();
    }

    public Uri Url => new($"http://{_listener.LocalEndpoint}");

    public ConcurrentBag<string> Methods { get; } = [];

    public void Dispose() => _listener.Dispose();

    private static int Number(string? text, NumberStyles style = NumberStyles.None) =>
        int.Parse(text ?? "0", style, CultureInfo.InvariantCulture);

    private static string ThroughUtf8(string bytes) =>
        Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(bytes))));

    private async Task AcceptAsync()
    {
        while (true)
        {
            var serving = ServeAsync(await _listener.AcceptTcpClientAsync());
            if (_fault == Fault.OneConnectionAtATime)
            {
                await Task.WhenAny(serving);
            }
        }
    }

    private async Task ServeAsync(TcpClient client)
    {
        using var connection = client;
        var stream = client.GetStream();
        using var reader = new StreamReader(stream, Encoding.Latin1);
        while ((await reader.ReadLineAsync())?.Split(' ') is [var method, var target, _])
        {
            var (headers, body, whole) = (new WebHeaderCollection(), "", true);
            while (await reader.ReadLineAsync() is { Length: > 0 } line)
            {
                headers.Add(line);
            }

            async Task ReadAsync(int length)
            {
                var text = new char[length];
                var count = length == 0 ? 0 : await reader.ReadBlockAsync(text);
                var piece = new string(text, 0, count);
                var decodes = _fault == Fault.DecodesEachChunk && target.Contains("import");
                (body, whole) = (body + (decodes ? ThroughUtf8(piece) : piece), whole && count == length);
            }

            await ReadAsync(Number(headers["Content-Length"]));
            for (var size = -1; headers["Transfer-Encoding"] is not null && size != 0; await reader.ReadLineAsync())
            {
                await ReadAsync(size = Number(await reader.ReadLineAsync(), NumberStyles.HexNumber));
            }

            Methods.Add(method);
            var cursor = _fault == Fault.NoCursor ? "" : $"Ring-Cursor: {_clock}\r\n";
            var (status, answer) = !whole ? (_fault == Fault.TakesHalfABody ? 200 : 400, "")
                : Answer(method, new(Url, target), headers,
                    _fault == Fault.NoChunkedBodies && headers["Content-Length"] is null ? "" : body);
            var open = _fault == Fault.ExportEndsByClosing && target.Contains("export");
            var framing = open ? "" : $"Content-Length: {answer.Length}\r\n";
            var close = _fault is Fault.OneConnectionAtATime ? "Connection: close\r\n" : "";
            await stream.WriteAsync(Encoding.Latin1.GetBytes($"HTTP/1.1 {status} X\r\n{cursor}{framing}{close}\r\n{answer}"));
            if (open || close is not "" || (_fault == Fault.ClosesIdleConnections && headers.Count == 1 && method == "GET"
                && target.Contains("instance")))
            {
                return;
            }
        }
    }

    private (int, string) Answer(string method, Uri url, WebHeaderCollection headers, string body)
    {
        var query = HttpUtility.ParseQueryString(url.Query);
        var (first, last, since) = (Number(query["first"]), Number(query["last"]), query["since"]);
        var keys = _data.Where(key => key.Value.Slot >= first && key.Value.Slot <= last).ToList();
        switch (method, url.Segments[^1], _fault)
        {
            case (_, "instance", not Fault.NoInstance):
                return (200, $"{(_fault == Fault.NewIdEachTime ? ++_instance : _instance)}");
            case (_, "export", _) when since is null || _fault != Fault.RefusesCursor:
                return (200, string.Concat((_fault == Fault.ExportSendsAll ? [.. _data] : keys)
                    .Where(key => key.Value.Tick > Number(since) && (_fault, since, key.Value.Value) is
                        not ((Fault.SinceSendsNothing, not null, _) or (Fault.SinceOmitsDeletes, _, "")))
                    .Where(key => _fault != Fault.ExportMissesLastSlot || key.Value.Slot < last)
                    .Select(key => $"{key.Key} {key.Value.Slot} {key.Value.Value}\n")));
            case (_, "import", _) when _fault != Fault.SmallBodiesOnly || body.Length < 1 << 20:
                keys.FindAll(_ => _fault == Fault.ImportReplaces).ForEach(key => _data.TryRemove(key));
                foreach (var fields in body.Split('\n')[..^1].Select(line => line.Split(' ')))
                {
                    _data[fields[0]] = (_fault == Fault.ImportForgetsSlots ? first : Number(fields[1]), ++_clock, fields[2]);
                }

                return (200, "");
            case (_, "drop", _) when _fault != Fault.DropFailsWhenEmpty || keys is not []:
                (_fault == Fault.DropDeletesAll ? [.. _data] : keys)
                    .FindAll(key => _fault != Fault.DropMissesLastSlot || key.Value.Slot < last)
                    .ForEach(key => _data.TryRemove(key));
                _instance += _fault == Fault.NewIdAfterDrop ? 1 : 0;
                return (200, "");
            case ("PUT" or "DELETE", var key, not Fault.NoKeyApi):
                _data[key] = (Number(headers["Ring-Slot"]), ++_clock, body);
                return (200, "");
            case ("GET", var key, _) when _data.TryGetValue(key, out var entry):
                return (200, entry.Value);
            default:
                return (404, "");
        }
    }
}
