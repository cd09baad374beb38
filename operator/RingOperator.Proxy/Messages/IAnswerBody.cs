namespace RingOperator.Proxy.Messages;

/// <summary>An answer's body as it arrives, without the framing that it travelled in.</summary>
internal interface IAnswerBody
{
    /// <summary>Known once the body has ended.</summary>
    IReadOnlyList<Field> Trailers { get; }

    /// <summary>The next bytes, which are valid until the next call. Empty at the end; a body that breaks off throws.</summary>
    ValueTask<ReadOnlyMemory<byte>> ReadAsync(CancellationToken cancel);
}
