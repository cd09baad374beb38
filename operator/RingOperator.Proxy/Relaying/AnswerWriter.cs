using System.Text;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Primitives;
using RingOperator.Proxy.Exchanges;
using RingOperator.Proxy.Http1;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Relaying;

/// <summary>Gives an answer to the client, in whichever version of HTTP that speaks.</summary>
internal readonly struct AnswerWriter(HttpContext context, Watchdog watchdog)
{
    private const int MaxUnflushed = 32 << 10;

    private bool IsHttp11 => HttpProtocol.IsHttp11(context.Request.Protocol);

    /// <summary>
    /// Kestrel has no call for this, but writes nothing to an HTTP/1.1 connection until the final answer starts. The other
    /// versions get none.
    /// </summary>
    public async ValueTask WriteInterimAsync(AnswerHead head)
    {
        if (!IsHttp11)
        {
            return;
        }

        if (head.Status == StatusCodes.Status100Continue)
        {
            Expectation.Of(context)?.BodyIsComing = true;
        }

        var output = context.Features.GetRequiredFeature<IConnectionTransportFeature>().Transport.Output;
        output.WriteStartLine("HTTP/1.1", RingHeaders.Text(head.Status), head.Reason ?? "");
        output.WriteFields(head.Fields.FindAll(Passes));
        await output.FlushAsync(watchdog.Token);
    }

    /// <summary>Accepts the client's request for another protocol. Returns the client's side of it.</summary>
    public async ValueTask<Stream> SwitchAsync(AnswerHead head)
    {
        SetHeaders(head);
        if (!context.IsWebSocketOverHttp2())
        {
            return await context.Features.GetRequiredFeature<IHttpUpgradeFeature>().UpgradeAsync();
        }

        context.Response.Headers.SecWebSocketAccept = default;
        return await context.Features.GetRequiredFeature<IHttpExtendedConnectFeature>().AcceptAsync();
    }

    /// <summary>If this throws, the answer has not been ended, and the client must be cut off.</summary>
    public async ValueTask WriteAsync(AnswerHead head, IAnswerBody body)
    {
        var response = context.Response;
        if (head.Status < 300 && context.IsWebSocketOverHttp2())
        {
            throw new BadAnswerException("does not open a WebSocket, and over HTTP/2 its status would say that it does");
        }

        // Kestrel refuses a length and a body where HTTP forbids them.
        var isEmpty = head.Status is StatusCodes.Status204NoContent or StatusCodes.Status205ResetContent;
        SetHeaders(head);
        (response.StatusCode, response.ContentLength) = (head.Status, isEmpty ? null : head.Length);
        if (head.Reason is { } reason && Ascii.IsValid(reason))
        {
            context.Features.GetRequiredFeature<IHttpResponseFeature>().ReasonPhrase = reason;
        }

        if (head.HasBody(context.Request.Method) && !isEmpty)
        {
            await WriteBodyAsync(body, chunked: IsHttp11 && head.Length is null);
        }

        await response.CompleteAsync().WaitAsync(watchdog.Token);
    }

    /// <summary>Breaks the connection or resets the stream, so that part of an answer cannot pass for the whole.</summary>
    public void CutOff(Exception cause)
    {
        // A gRPC client tells by the code what happened. "No error" and "refused" would be lies by now.
        if (cause is HttpProtocolException { ErrorCode: not (0 or 7) and var code }
            && context.Features.Get<IHttpResetFeature>() is { } stream)
        {
            stream.Reset((int)code);
        }
        else
        {
            context.Abort();
        }
    }

    /// <summary>The indexer keeps an empty value, which <c>Append</c> would drop.</summary>
    private static void Add(IHeaderDictionary headers, Field field) =>
        headers[field.Name] = StringValues.Concat(headers[field.Name], field.Value);

    private bool Passes(Field field) =>
        !(field.Is(RingHeaders.Generation) || field.Is(RingHeaders.Refused)
            || (field.Is("Upgrade") && HttpProtocol.IsHttp2(context.Request.Protocol)));

    private void SetHeaders(AnswerHead head)
    {
        foreach (var field in head.Fields)
        {
            if (Passes(field))
            {
                Add(context.Response.Headers, field);
            }
        }
    }

    /// <summary>
    /// What has arrived together leaves together, and nothing waits for more. The head is not started before it must be, so that
    /// an answer of HTTP/2 that is only a head, as gRPC's errors are, stays one frame.
    /// </summary>
    /// <param name="chunked">The chunks are written here, since Kestrel's own cannot have trailers.</param>
    private async ValueTask WriteBodyAsync(IAnswerBody body, bool chunked)
    {
        var (response, output, cancel) = (context.Response, context.Response.BodyWriter, watchdog.Token);
        if (chunked)
        {
            response.Headers.TransferEncoding = "chunked";
        }

        var unflushed = 0;
        while (true)
        {
            var read = body.ReadAsync(cancel);
            if (!read.IsCompletedSuccessfully || unflushed >= MaxUnflushed)
            {
                unflushed = 0;
                await output.FlushAsync(cancel);
            }

            if (await read is not { IsEmpty: false } content)
            {
                break;
            }

            watchdog.NoteProgress();
            await response.StartAsync(cancel);
            output.WriteContent(new(content), chunked);
            unflushed += content.Length;
        }

        if (chunked)
        {
            await response.StartAsync(cancel);
            output.WriteLastChunk(body.Trailers);
        }
        else if (context.Features.Get<IHttpResponseTrailersFeature>()?.Trailers is { IsReadOnly: false } trailers)
        {
            foreach (var trailer in body.Trailers.Where(trailer => !trailer.IsHopByHop))
            {
                Add(trailers, trailer);
            }
        }

        if (chunked || unflushed > 0)
        {
            await output.FlushAsync(cancel);
        }
    }
}
