using System.Buffers.Binary;

namespace RingOperator.Proxy.Streams;

/// <summary>The frames that one side of a WebSocket sends.</summary>
internal sealed class WebSocketFraming(bool fromClient) : Framing
{
    private const byte Final = 0x80, Masked = 0x80, Close = 0x08;

    /// <summary>"Service restart".</summary>
    private const int Status = 1012;

    /// <summary>This side has begun its close frame, which nothing may follow.</summary>
    public bool HasClosed { get; private set; }

    /// <summary>A close frame in this side's name. A client's must have a mask, and one of zeros changes nothing.</summary>
    public override byte[] LastBytes => HasClosed ? []
        : fromClient ? [Final | Close, Masked | 2, 0, 0, 0, 0, Status >> 8, Status & 0xff]
        : [Final | Close, 2, Status >> 8, Status & 0xff];

    protected override long? PayloadLength(ReadOnlySpan<byte> header)
    {
        HasClosed |= (header[0] & 0x0f) == Close;
        if (header is not [_, var second, .. var rest])
        {
            return null;
        }

        var (length, maskBytes) = (second & ~Masked, second >= Masked ? 4 : 0);
        return (length, rest.Length - maskBytes) switch
        {
            ( < 126, 0) => length,
            (126, 2) => BinaryPrimitives.ReadUInt16BigEndian(rest),
            (127, 8) => BinaryPrimitives.ReadInt64BigEndian(rest) & long.MaxValue,
            _ => null,
        };
    }
}
