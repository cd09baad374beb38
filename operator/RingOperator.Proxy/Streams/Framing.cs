using System.Buffers.Binary;
using System.Net.Http.Headers;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Streams;

/// <summary>Follows the frames of an answer that may go on for ever, so that it can be ended between two of them.</summary>
internal abstract class Framing
{
    private readonly byte[] _header = new byte[10];
    private int _headerBytes;
    private long _payloadLeft;

    public bool AtBoundary => _headerBytes == 0 && _payloadLeft == 0;

    /// <summary>The most bytes that surely belong to the present frame.</summary>
    public int ToBoundary => (int)Math.Clamp(_payloadLeft, 1, int.MaxValue);

    /// <summary>How long the answer must have been open to count as a stream, and not as one that is about to end.</summary>
    public virtual TimeSpan LeastAge => TimeSpan.Zero;

    /// <summary>Null for an ordinary answer.</summary>
    public static Framing? Of(HttpResponseMessage response, bool webSocket) =>
        webSocket && response.StatusCode == System.Net.HttpStatusCode.SwitchingProtocols ? new WebSocket()
        : !response.Content.Headers.NonValidated.TryGetValues("Content-Type", out var type) ? null
        : type.ToString().StartsWith("text/event-stream", StringComparison.OrdinalIgnoreCase) ? new EventStream()
        : Answers.IsGrpc(type.ToString()) ? new Grpc()
        : null;

    public void Pass(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            var taken = (int)Math.Min(_payloadLeft, bytes.Length);
            _payloadLeft -= taken;
            if (taken == 0)
            {
                _header[_headerBytes++] = bytes[taken++];
                if (PayloadLength(_header.AsSpan(0, _headerBytes)) is { } length)
                {
                    (_headerBytes, _payloadLeft) = (0, length);
                }
            }

            bytes = bytes[taken..];
        }
    }

    /// <summary>Says "come again" in the protocol's own way. Returns the last bytes to send.</summary>
    public abstract byte[] End(HttpResponseHeaders trailers);

    /// <summary>Null while the header is not yet whole.</summary>
    protected abstract long? PayloadLength(ReadOnlySpan<byte> header);

    private sealed class Grpc : Framing
    {
        public override TimeSpan LeastAge => TimeSpan.FromSeconds(1);

        public override byte[] End(HttpResponseHeaders trailers)
        {
            trailers.TryAddWithoutValidation("grpc-status", Answers.GrpcUnavailable);
            trailers.TryAddWithoutValidation("grpc-message", "The key is moving to another member. Call again.");
            return [];
        }

        protected override long? PayloadLength(ReadOnlySpan<byte> header) =>
            header.Length == 5 ? BinaryPrimitives.ReadUInt32BigEndian(header[1..]) : null;
    }

    /// <summary>Frames from a server, which are never masked.</summary>
    private sealed class WebSocket : Framing
    {
        /// <summary>A close frame with the status 1012, "service restart".</summary>
        public override byte[] End(HttpResponseHeaders trailers) => [0x88, 2, 1012 >> 8, 1012 & 0xff];

        protected override long? PayloadLength(ReadOnlySpan<byte> header) => header switch
        {
            [_, < 126 and var length] => length,
            [_, 126, _, _] => BinaryPrimitives.ReadUInt16BigEndian(header[2..]),
            [_, 127, ..] when header.Length == 10 => BinaryPrimitives.ReadInt64BigEndian(header[2..]) & long.MaxValue,
            _ => header.Length == 10 ? 0 : null,
        };
    }

    /// <summary>It can end anywhere: a client discards an unfinished event, and reconnects.</summary>
    private sealed class EventStream : Framing
    {
        public override byte[] End(HttpResponseHeaders trailers) => [];

        protected override long? PayloadLength(ReadOnlySpan<byte> header) => 0;
    }
}
