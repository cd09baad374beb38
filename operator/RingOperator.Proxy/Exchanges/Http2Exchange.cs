using System.Buffers;
using System.Net;
using System.Net.Http.Headers;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Exchanges;

/// <summary>An exchange on a stream of HTTP/2, through the framework's client.</summary>
internal sealed class Http2Exchange(Destination to, OutboundRequest request, Watchdog watchdog) : IExchange
{
    private static readonly UriCreationOptions Verbatim = new() { DangerousDisablePathAndQueryCanonicalization = true };

    private readonly Upload? _upload = request.Body is null ? null : new(request.Body, watchdog);
    private HttpResponseMessage? _response;
    private Stream? _body;
    private byte[] _buffer = new byte[1 << 10];
    private bool _filled;

    public IReadOnlyList<Field> Trailers => [.. FieldsOf(_response!.TrailingHeaders)];

    public async ValueTask<AnswerHead> ReadHeadAsync()
    {
        _response = await to.Pool.Client.SendAsync(Message(), watchdog.Token);
        _body = await _response.Content.ReadAsStreamAsync(watchdog.Token);
        List<Field> fields = [.. FieldsOf(_response.Headers), .. FieldsOf(_response.Content.Headers)];
        var hasLength = fields.RemoveAll(field => field.Is("Content-Length")) > 0;
        return new((int)_response.StatusCode, Reason: null, fields, hasLength ? _response.Content.Headers.ContentLength : null);
    }

    public async ValueTask<ReadOnlyMemory<byte>> ReadAsync(CancellationToken cancel)
    {
        _buffer = _filled && _buffer.Length < 64 << 10 ? new byte[4 * _buffer.Length] : _buffer;
        var count = await _body!.ReadAsync(_buffer, cancel);
        _filled = count == _buffer.Length;
        return _buffer.AsMemory(0, count);
    }

    public Task FinishAsync() => _upload?.RestAsync() ?? Task.CompletedTask;

    public async ValueTask DisposeAsync()
    {
        _response?.Dispose();
        await FinishAsync();
    }

    private static IEnumerable<Field> FieldsOf(HttpHeaders headers) => headers.NonValidated
        .SelectMany(header => header.Value.Select(value => new Field(header.Key, value)))
        .Where(field => !field.IsHopByHop);

    private HttpRequestMessage Message()
    {
        var url = new Uri(to.Origin + (request.Target == "*" ? "/" : request.Target), Verbatim);
        var message = new HttpRequestMessage(new(request.Method), url)
        {
            Version = HttpVersion.Version20,
            VersionPolicy = HttpVersionPolicy.RequestVersionExact,
            Content = _upload,
        };
        foreach (var (name, value) in request.Fields)
        {
            // The client keeps the headers that describe a body with that body.
            if (!message.Headers.TryAddWithoutValidation(name, value))
            {
                (message.Content ??= new ByteArrayContent([])).Headers.TryAddWithoutValidation(name, value);
            }
        }

        if (request.Length is { } length)
        {
            (message.Content ??= new ByteArrayContent([])).Headers.ContentLength = length;
        }

        return message;
    }

    /// <summary>The client starts this when it likes, and again if a server has turned the stream away unread.</summary>
    private sealed class Upload(RequestBody body, Watchdog watchdog) : HttpContent
    {
        private readonly SemaphoreSlim _turn = new(1);

        /// <summary>Waits until the body is not being sent.</summary>
        public async Task RestAsync()
        {
            await _turn.WaitAsync();
            _turn.Release();
        }

        protected override async Task SerializeToStreamAsync(
            Stream stream, TransportContext? context, CancellationToken cancellationToken)
        {
            using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken, watchdog.Token);
            await _turn.WaitAsync(either.Token);
            try
            {
                watchdog.Token.ThrowIfCancellationRequested();
                await SendAsync(stream, either.Token);
            }
            finally
            {
                _turn.Release();
            }
        }

        protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context) =>
            SerializeToStreamAsync(stream, context, CancellationToken.None);

        protected override bool TryComputeLength(out long length)
        {
            length = 0;
            return false;
        }

        private async Task SendAsync(Stream stream, CancellationToken cancel)
        {
            body.Rewind();
            var part = new ArrayBufferWriter<byte>();
            for (var more = true; more; part.ResetWrittenCount())
            {
                if (!body.IsAtHand)
                {
                    await stream.FlushAsync(cancel);
                }

                more = await body.TakeAsync(part, asChunk: false, cancel);
                await stream.WriteAsync(part.WrittenMemory, cancel);
                watchdog.NoteProgress();
            }
        }
    }
}
