using System.Diagnostics.CodeAnalysis;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Streams;

/// <summary>The body of a long-lived answer, which the sidecar can end in good order in the app's place.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The source has no timer and no link.")]
internal sealed class EndableAnswer(IAnswerBody body, Framing framing, TimeProvider time) : IAnswerBody
{
    private readonly CancellationTokenSource _ending = new();
    private readonly long _opened = time.GetTimestamp();

    /// <summary>False while it is young enough to be an answer that is about to end by itself.</summary>
    public bool IsStream => time.GetElapsedTime(_opened) >= framing.LeastAge;

    /// <summary>It has ended here, and not at the app.</summary>
    public bool WasEnded { get; private set; }

    public IReadOnlyList<Field> Trailers => WasEnded ? framing.LastTrailers : body.Trailers;

    /// <summary>Ends the answer after its present frame.</summary>
    public void End() => _ = _ending.CancelAsync();

    public async ValueTask<ReadOnlyMemory<byte>> ReadAsync(CancellationToken cancel)
    {
        if (WasEnded)
        {
            return default;
        }

        if (!framing.AtBoundary)
        {
            var rest = await body.ReadAsync(cancel);
            return rest[..framing.Pass(rest.Span, toBoundary: _ending.IsCancellationRequested)];
        }

        if (await ReadUnlessEndedAsync(cancel) is { } frames)
        {
            framing.Pass(frames.Span);
            return frames;
        }

        WasEnded = true;
        return framing.LastBytes;
    }

    private async ValueTask<ReadOnlyMemory<byte>?> ReadUnlessEndedAsync(CancellationToken cancel)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancel, _ending.Token);
        try
        {
            either.Token.ThrowIfCancellationRequested();
            return await body.ReadAsync(either.Token);
        }
        catch (OperationCanceledException) when (_ending.IsCancellationRequested && !cancel.IsCancellationRequested)
        {
            return null;
        }
    }
}
