using System.Buffers.Binary;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Streams;

/// <summary>Follows the frames of a stream that may go on for ever, so that it can be ended between two of them.</summary>
internal abstract class Framing
{
    private readonly byte[] _header = new byte[14];
    private int _headerBytes;
    private long _payloadLeft;

    public bool AtBoundary => _headerBytes == 0 && _payloadLeft == 0;

    /// <summary>How long the answer must have been open to count as a stream, and not as one that is about to end.</summary>
    public virtual TimeSpan LeastAge => TimeSpan.Zero;

    /// <summary>The bytes that say "come again", in the protocol's own way.</summary>
    public virtual byte[] LastBytes => [];

    /// <summary>The trailers that do.</summary>
    public virtual Field[] LastTrailers => [];

    /// <summary>Null for an answer that cannot be ended in good order, or that its client could not ask for again.</summary>
    public static Framing? Of(AnswerHead answer, bool requestIsSafe) => (answer.Status, answer["Content-Type"]) switch
    {
        (101, _) => HttpSyntax.Lists(answer["Upgrade"], "websocket") ? new WebSocketFraming(fromClient: false) : null,
        _ when answer.Length is not null => null,
        (_, var type) when Answers.IsGrpc(type) => new Grpc(),
        (_, { } type) when requestIsSafe && type.StartsWith("text/event-stream", StringComparison.OrdinalIgnoreCase) =>
            new EventStream(),
        _ => null,
    };

    /// <summary>Follows these bytes, or only those up to the end of the present frame. Returns how many.</summary>
    public int Pass(ReadOnlySpan<byte> bytes, bool toBoundary = false)
    {
        var passed = 0;
        while (passed < bytes.Length && !(toBoundary && AtBoundary))
        {
            var payload = (int)Math.Min(_payloadLeft, bytes.Length - passed);
            (_payloadLeft, passed) = (_payloadLeft - payload, passed + payload);
            if (payload == 0)
            {
                _header[_headerBytes++] = bytes[passed++];
                if (PayloadLength(_header.AsSpan(0, _headerBytes)) is { } length)
                {
                    (_headerBytes, _payloadLeft) = (0, length);
                }
            }
        }

        return passed;
    }

    /// <summary>Null while the header is not yet whole.</summary>
    protected abstract long? PayloadLength(ReadOnlySpan<byte> header);

    private sealed class Grpc : Framing
    {
        public override TimeSpan LeastAge => TimeSpan.FromSeconds(1);

        public override Field[] LastTrailers =>
        [
            new("grpc-status", Answers.GrpcUnavailable),
            new("grpc-message", "The key is moving to another member. Call again."),
        ];

        protected override long? PayloadLength(ReadOnlySpan<byte> header) =>
            header.Length == 5 ? BinaryPrimitives.ReadUInt32BigEndian(header[1..]) : null;
    }

    /// <summary>It can end anywhere: a client discards an unfinished event, and reconnects.</summary>
    private sealed class EventStream : Framing
    {
        protected override long? PayloadLength(ReadOnlySpan<byte> header) => 0;
    }
}
