using System.Diagnostics.CodeAnalysis;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Http1;

/// <summary>Reads one answer after another from an HTTP/1 connection. After it has thrown, the connection is of no use.</summary>
internal sealed class AnswerReader(Stream stream) : IAnswerBody
{
    public const int MaxChunkLine = 4 << 10;

    /// <summary>The buffer starts small, for the many connections that carry little, and grows while reads fill it.</summary>
    private const int FirstBuffer = 4 << 10, BulkBuffer = 64 << 10;

    private byte[] _buffer = new byte[FirstBuffer];
    private int _start;
    private int _end;
    private ValueTask<int>? _readAhead;
    private int _maxLines;
    private Part _part;

    /// <summary>Of the present chunk, or of a body with a length.</summary>
    private long _left;

    private enum Part
    {
        None,
        Counted,
        UntilClosed,
        ChunkSize,
        Chunk,
        ChunkEnd,
        Trailers,
    }

    public IReadOnlyList<Field> Trailers { get; private set; } = [];

    /// <summary>An answer has been read to its end, and nothing has come after it.</summary>
    public bool IsBetweenAnswers => _part == Part.None && _start == _end;

    private ReadOnlySpan<byte> Unread => _buffer.AsSpan(_start.._end);

    /// <summary>
    /// Begins to read the answer to a request that is about to go out. False if something is there already: the server has closed
    /// the connection, or has said more than it was asked. As the read is needed anyway, the check costs no system call.
    /// </summary>
    [SuppressMessage("Reliability", "CA2012", Justification = "FillAsync awaits it, once.")]
    public bool TryListen(CancellationToken cancel)
    {
        _readAhead = stream.ReadAsync(Room(), cancel);
        return !_readAhead.Value.IsCompleted;
    }

    /// <summary>After a 101, the body is all that the server goes on to send.</summary>
    /// <param name="method">The request's.</param>
    /// <param name="maxBytes">For the head, and again for the trailers.</param>
    public async ValueTask<AnswerHead> ReadHeadAsync(string method, int maxBytes, CancellationToken cancel)
    {
        (_maxLines, Trailers) = (maxBytes, []);
        ReadOnlyMemory<byte> lines;
        while (!TryTakeLines(out lines))
        {
            if (!await FillAsync(cancel))
            {
                throw new IOException("the connection closed before an answer came");
            }
        }

        var head = AnswerParser.Head(lines.Span);
        (_part, _left) = head switch
        {
            { Status: 101 } => (Part.UntilClosed, long.MaxValue),
            _ when !head.HasBody(method) || head.Length == 0 => (Part.None, 0),
            { IsChunked: true } => (Part.ChunkSize, 0),
            { Length: { } length } => (Part.Counted, length),
            _ => (Part.UntilClosed, long.MaxValue),
        };

        // A server that announces a body where there can be none may well send it.
        var mayGoOn = head.Status == 204 && (head.IsChunked || head.Length > 0);
        return _part == Part.UntilClosed || mayGoOn ? head with { Closes = true } : head;
    }

    public async ValueTask<ReadOnlyMemory<byte>> ReadAsync(CancellationToken cancel)
    {
        while (_part != Part.None)
        {
            if (_part is Part.Counted or Part.UntilClosed or Part.Chunk && _start < _end)
            {
                return TakeContent();
            }

            if (!TryTakeFraming() && !await FillAsync(cancel))
            {
                _part = _part == Part.UntilClosed ? Part.None : throw new IOException("the connection closed in mid-answer");
            }
        }

        return default;
    }

    private ReadOnlyMemory<byte> TakeContent()
    {
        var content = Take((int)Math.Min(_left, _end - _start));
        _left -= content.Length;
        _part = _left > 0 ? _part : _part == Part.Chunk ? Part.ChunkEnd : Part.None;
        return content;
    }

    /// <summary>False if it takes more bytes to get on.</summary>
    private bool TryTakeFraming()
    {
        switch (_part)
        {
            case Part.ChunkSize when Unread[..Math.Min(Unread.Length, MaxChunkLine)].IndexOf((byte)'\n') is >= 0 and var end:
                _left = AnswerParser.ChunkSize(Take(end + 1).Span);
                _part = _left > 0 ? Part.Chunk : Part.Trailers;
                return true;
            case Part.ChunkSize when Unread.Length >= MaxChunkLine:
                throw new BadAnswerException($"has over {MaxChunkLine} bytes before a chunk");
            case Part.ChunkEnd when Unread.Length >= 2:
                _part = Take(2).Span.SequenceEqual("\r\n"u8)
                    ? Part.ChunkSize
                    : throw new BadAnswerException("has a chunk that is longer than it says");
                return true;
            case Part.Trailers when TryTakeLines(out var lines):
                (Trailers, _part) = (AnswerParser.Fields(lines.Span), Part.None);
                return true;
            default:
                return false;
        }
    }

    private bool TryTakeLines(out ReadOnlyMemory<byte> lines)
    {
        var length = AnswerParser.LengthOfLines(Unread[..Math.Min(Unread.Length, _maxLines)]);
        if (length is null && Unread.Length >= _maxLines)
        {
            throw new BadAnswerException($"has over {_maxLines} bytes of headers");
        }

        lines = Take(length ?? 0);
        return length is not null;
    }

    private ReadOnlyMemory<byte> Take(int count)
    {
        _start += count;
        return _buffer.AsMemory(_start - count, count);
    }

    /// <summary>False if the server has closed the connection.</summary>
    private async ValueTask<bool> FillAsync(CancellationToken cancel)
    {
        var ahead = _readAhead;
        _readAhead = null;
        var count = await (ahead ?? stream.ReadAsync(Room(), cancel));
        _end += count;
        return count > 0;
    }

    private Memory<byte> Room()
    {
        var grows = _end == _buffer.Length && (_start == 0 || _buffer.Length < BulkBuffer);
        var buffer = grows ? new byte[2 * _buffer.Length] : _buffer;
        Unread.CopyTo(buffer);
        (_buffer, _start, _end) = (buffer, 0, _end - _start);
        return _buffer.AsMemory(_end);
    }
}
