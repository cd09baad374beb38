using System.Buffers;
using System.IO.Pipelines;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using RingOperator.Proxy.Http1;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Exchanges;

/// <summary>The body of a client's request, over all attempts to send it. One attempt at a time may use it.</summary>
internal sealed class RequestBody(HttpContext context)
{
    /// <summary>A body up to this size can be kept, to go out again after a refusal. Larger ones only stream.</summary>
    public const int MaxKept = 32 << 10;

    private const int MaxPart = 32 << 10;

    private readonly PipeReader _reader = context.Request.BodyReader;
    private readonly Expectation? _expectation = Expectation.Of(context);
    private ArrayBufferWriter<byte>? _kept;
    private bool _replaying;
    private bool _begun;
    private volatile bool _hasCome;

    /// <summary>All of it has been read from the client.</summary>
    public bool HasCome => _hasCome;

    public bool CanRewind => !_begun || _kept is not null;

    /// <summary>Whether <see cref="TakeAsync"/> has something to give without waiting for the client.</summary>
    public bool IsAtHand => _replaying || _hasCome || Peek();

    /// <summary>Known once all of it has come.</summary>
    public IReadOnlyList<Field> Trailers =>
        context.Features.Get<IHttpRequestTrailersFeature>() is { Available: true, Trailers: { Count: > 0 } trailers }
            ? [.. trailers.SelectMany(trailer => trailer.Value.Select(value => new Field(trailer.Key, value!)))
                .Where(trailer => HttpSyntax.IsOneField(trailer) && OutboundRequest.Passes(trailer))]
            : [];

    /// <summary>From now on, keeps what is read if the whole is small enough.</summary>
    public void Keep()
    {
        if (!_begun && context.Request.ContentLength is > 0 and <= MaxKept and var length)
        {
            _kept ??= new((int)length);
        }
    }

    /// <summary>Goes back to the start, as each attempt must.</summary>
    public void Rewind() => _replaying = CanRewind ? _begun : throw new IOException("the request's body has been used up");

    /// <summary>Moves the next part to the output. False if that was the last.</summary>
    public async ValueTask<bool> TakeAsync(IBufferWriter<byte> output, bool asChunk, CancellationToken cancel)
    {
        if (_replaying)
        {
            _replaying = false;
            output.WriteContent(new(_kept!.WrittenMemory), asChunk);
        }
        else if (!_hasCome)
        {
            // Kestrel can go on with a read that was cancelled in this way, and not with one that a token has cancelled.
            using (cancel.UnsafeRegister(static reader => ((PipeReader)reader!).CancelPendingRead(), _reader))
            {
                Take(await _reader.ReadAsync(CancellationToken.None), output, asChunk);
            }
        }

        cancel.ThrowIfCancellationRequested();
        return !_hasCome;
    }

    private void Take(ReadResult read, IBufferWriter<byte> output, bool asChunk)
    {
        var part = read.Buffer.Slice(0, Math.Min(read.Buffer.Length, MaxPart));
        output.WriteContent(part, asChunk);
        _kept?.WriteContent(part, asChunk: false);
        _begun |= !part.IsEmpty;
        _hasCome = read.IsCompleted && part.Length == read.Buffer.Length;
        _reader.AdvanceTo(part.End);
        if (_expectation is not null && (_begun || _hasCome))
        {
            (_expectation.BodyIsComing, _expectation.BodyHasCome) = (true, _hasCome);
        }
    }

    private bool Peek()
    {
        if (!_reader.TryRead(out var read))
        {
            return false;
        }

        var any = !read.Buffer.IsEmpty || read.IsCompleted;
        _reader.AdvanceTo(read.Buffer.Start);
        return any;
    }
}
