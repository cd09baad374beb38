using System.Buffers;
using System.Net;
using System.Text;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Hooks;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Streams;
using RingOperator.Proxy.Telemetry;
using RingOperator.Routing.Durations;

namespace RingOperator.Proxy.Transport;

/// <summary>
/// One HTTP call of a handoff, to an app or a peer. However it fails, a <see cref="HandoffException"/> says which call and why.
/// It may take any time, but not stand still for longer than its timeout.
/// </summary>
/// <param name="name">The call, as the subject of a sentence.</param>
internal sealed class HandoffCall(string name, HttpMessageInvoker client, HttpRequestMessage request, TimeSpan timeout)
{
    private const int MaxText = 300;
    private const int BufferSize = 64 << 10;

    /// <summary>What a failed call was answered with, if an answer came.</summary>
    public static HttpStatusCode? StatusOf(HandoffException error) => (error.InnerException as HttpRequestException)?.StatusCode;

    /// <summary>The start of the answer's text.</summary>
    public Task<string> ReadAsync(CancellationToken cancel) => WatchAsync(async deadline =>
    {
        using var response = await SendAsync(deadline.Token);
        return await TextOfAsync(response, deadline.Token);
    }, cancel);

    /// <summary>For a call that may be put off with a 409. Null if it is not; else the <c>Retry-After</c>, or zero.</summary>
    public Task<TimeSpan?> AskAsync(CancellationToken cancel) => WatchAsync(async deadline =>
    {
        using var response = await SendAsync(deadline.Token, expected: HttpStatusCode.Conflict);
        return response.IsSuccessStatusCode ? (TimeSpan?)null : response.Headers.RetryAfter?.Delta ?? TimeSpan.Zero;
    }, cancel);

    /// <summary>Streams an export as the request's body, through one buffer. Returns its size.</summary>
    public Task<long> UploadAsync(Export export, CancellationToken cancel) => WatchAsync(async deadline =>
    {
        var upload = new Upload(export, () => deadline.CancelAfter(timeout));
        request.Content = upload;
        using var response = await SendAsync(deadline.Token);
        return upload.Sent ?? throw new HandoffException($"{name} answered before it had read the whole export.");
    }, cancel);

    public Task<Export> OpenAsync(CancellationToken cancel) => WatchAsync(async deadline =>
    {
        var response = await SendAsync(deadline.Token);
        var length = response.StatusCode == HttpStatusCode.NoContent ? 0 : response.Content.Headers.ContentLength;
        if (length is null && response.Headers.TransferEncodingChunked != true)
        {
            response.Dispose();
            throw new HandoffException(
                $"{name} has neither Content-Length nor chunked encoding, so half of it would pass for the whole.");
        }

        var cursor = response.Headers.TryGetValues(RingHeaders.Cursor, out var values) ? values.First() : null;
        return new Export(
            new Download(this, await response.Content.ReadAsStreamAsync(deadline.Token)), cursor is "" ? null : cursor, length);
    }, cancel);

    private static async Task<string> TextOfAsync(HttpResponseMessage response, CancellationToken cancel)
    {
        var text = new byte[MaxText];
        var body = await response.Content.ReadAsStreamAsync(cancel);
        var length = await body.ReadAtLeastAsync(text, MaxText, throwOnEndOfStream: false, cancel);
        return Encoding.UTF8.GetString(text, 0, length).Trim();
    }

    private async Task<HttpResponseMessage> SendAsync(CancellationToken cancel, HttpStatusCode? expected = null)
    {
        RequestTraces.PassOn(request.Headers);
        var response = await client.SendAsync(request, cancel);
        if (response.IsSuccessStatusCode || response.StatusCode == expected)
        {
            return response;
        }

        using (response)
        {
            var text = (await TextOfAsync(response, cancel)).ReplaceLineEndings(" ");
            var message = $"{name} answered {(int)response.StatusCode}{(text is "" ? "." : $": {text}")}";
            throw new HandoffException(message, new HttpRequestException(message, inner: null, response.StatusCode));
        }
    }

    private async Task<T> WatchAsync<T>(Func<CancellationTokenSource, Task<T>> step, CancellationToken cancel)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        deadline.CancelAfter(timeout);
        try
        {
            return await step(deadline);
        }
        catch (Exception error)
            when (error is HttpRequestException or IOException or OperationCanceledException && !cancel.IsCancellationRequested)
        {
            throw error.InnerException as HandoffException ?? new HandoffException(
                deadline.IsCancellationRequested ? $"{name} made no progress for {GoDuration.Format(timeout)}."
                : $"{name} failed: {(NotSentException.In(error) ?? error.GetBaseException()).Message}",
                error);
        }
        finally
        {
            await IoThreads.Leave();
        }
    }

    private sealed class Upload(Export export, Action progress) : HttpContent
    {
        /// <summary>Null until all is sent.</summary>
        public long? Sent { get; private set; }

        protected override async Task SerializeToStreamAsync(
            Stream stream, TransportContext? context, CancellationToken cancellationToken)
        {
            var buffer = ArrayPool<byte>.Shared.Rent(BufferSize);
            var sent = 0L;
            while (await export.Body.ReadAsync(buffer, cancellationToken) is > 0 and var count)
            {
                await stream.WriteAsync(buffer.AsMemory(0, count), cancellationToken);
                sent += count;
                progress();
            }

            ArrayPool<byte>.Shared.Return(buffer);
            Sent = sent;
        }

        protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context) =>
            SerializeToStreamAsync(stream, context, CancellationToken.None);

        protected override bool TryComputeLength(out long length)
        {
            length = export.Length ?? 0;
            return export.Length is not null;
        }
    }

    /// <summary>An answer's body, each read of it watched like the call itself.</summary>
    private sealed class Download(HandoffCall call, Stream body) : AsyncStream(body)
    {
        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
            new(call.WatchAsync(deadline => Inner.ReadAsync(buffer, deadline.Token).AsTask(), cancellationToken));
    }
}
