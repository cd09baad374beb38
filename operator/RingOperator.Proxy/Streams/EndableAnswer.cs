using System.Net;

namespace RingOperator.Proxy.Streams;

/// <summary>The body of a long-lived answer, which the sidecar can end in good order in the app's place.</summary>
internal sealed class EndableAnswer(HttpResponseMessage response, Framing framing, TimeProvider time) : HttpContent
{
    private readonly HttpContent _content = response.Content;
    private readonly CancellationTokenSource _ending = new();
    private readonly long _opened = time.GetTimestamp();

    /// <summary>Ends the answer after its present frame. False if it is too young to be taken for a stream.</summary>
    public bool TryEnd()
    {
        var stream = time.GetElapsedTime(_opened) >= framing.LeastAge;
        if (stream)
        {
            _ = _ending.CancelAsync();
        }

        return stream;
    }

    protected override async Task<Stream> CreateContentReadStreamAsync() =>
        new Body(await _content.ReadAsStreamAsync(), framing, response, _ending.Token);

    protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context) => throw new NotSupportedException();

    protected override bool TryComputeLength(out long length)
    {
        length = 0;
        return false;
    }

    protected override void Dispose(bool disposing)
    {
        _content.Dispose();
        base.Dispose(disposing);
    }

    private sealed class Body(Stream inner, Framing framing, HttpResponseMessage response, CancellationToken ending)
        : AsyncStream(inner)
    {
        private ReadOnlyMemory<byte>? _last;

        public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
        {
            if (_last is null && await ReadFramesAsync(buffer, cancellationToken) is { } count)
            {
                framing.Pass(buffer.Span[..count]);
                return count;
            }

            var last = _last ?? framing.End(response.TrailingHeaders);
            var taken = Math.Min(last.Length, buffer.Length);
            last[..taken].CopyTo(buffer);
            _last = last[taken..];
            return taken;
        }

        /// <summary>What the client still sends after the end has nowhere to go.</summary>
        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) =>
            ending.IsCancellationRequested ? default : base.WriteAsync(buffer, cancellationToken);

        /// <summary>Null once the answer is to end, and may.</summary>
        private async ValueTask<int?> ReadFramesAsync(Memory<byte> buffer, CancellationToken cancel)
        {
            if (!framing.AtBoundary)
            {
                return await Inner.ReadAsync(
                    ending.IsCancellationRequested ? buffer[..Math.Min(buffer.Length, framing.ToBoundary)] : buffer, cancel);
            }

            using var either = CancellationTokenSource.CreateLinkedTokenSource(cancel, ending);
            try
            {
                return ending.IsCancellationRequested ? null : await Inner.ReadAsync(buffer, either.Token);
            }
            catch (OperationCanceledException) when (!cancel.IsCancellationRequested)
            {
                return null;
            }
        }
    }
}
