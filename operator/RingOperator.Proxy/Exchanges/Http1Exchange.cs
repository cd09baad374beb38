using RingOperator.Proxy.Http1;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Transport;

namespace RingOperator.Proxy.Exchanges;

/// <summary>An exchange on a pooled HTTP/1 connection. The request is written once, whatever becomes of the connection.</summary>
internal sealed class Http1Exchange : IExchange
{
    private readonly Destination _to;
    private readonly OutboundRequest _request;
    private readonly Watchdog _watchdog;

    /// <summary>True once the whole request has gone out. It never throws.</summary>
    private readonly Task<bool> _sending;
    private AnswerHead? _head;

    /// <summary>The whole answer has been passed on, the whole request had come by then, and nobody is reading.</summary>
    private bool _isOver;

    private Http1Exchange(Destination to, Http1Connection connection, OutboundRequest request, Watchdog watchdog)
    {
        (_to, Connection, _request, _watchdog) = (to, connection, request, watchdog);
        _sending = SendAsync();
    }

    public IReadOnlyList<Field> Trailers => Connection.Answers.Trailers;

    private Http1Connection Connection { get; }

    /// <summary>
    /// An app that turns an upload down may have left it unread, and would take it for the start of another client's request.
    /// </summary>
    private bool MayHaveLeftBodyUnread => _to.IsApp && _request.Body is not null && _head!.Status >= 400;

    public static async ValueTask<IExchange> StartAsync(Destination to, OutboundRequest request, Watchdog watchdog) =>
        new Http1Exchange(to, await to.Pool.TakeAsync(to.Origin, watchdog.Token), request, watchdog);

    public async ValueTask<AnswerHead> ReadHeadAsync()
    {
        _head = await Connection.Answers.ReadHeadAsync(_request.Method, _to.MaxAnswerHead, _watchdog.Token);
        return _head.Status == 101 && _request.Upgrade is null
            ? throw new BadAnswerException("switches to a protocol that was not offered")
            : _head;
    }

    public ValueTask<ReadOnlyMemory<byte>> ReadAsync(CancellationToken cancel) => Connection.Answers.ReadAsync(cancel);

    /// <summary>After a 101: the connection, for the new protocol. The exchange still owns it.</summary>
    public async ValueTask<Http1Connection> SwitchAsync()
    {
        await _sending;
        return Connection;
    }

    public Task FinishAsync()
    {
        _isOver = _request.Body?.HasCome != false;
        return _isOver ? _sending : Task.WhenAny(_sending, AwaitCloseAsync());
    }

    public async ValueTask DisposeAsync()
    {
        if (await _sending && _isOver && !_head!.Closes && Connection.Answers.IsBetweenAnswers && !MayHaveLeftBodyUnread)
        {
            _to.Pool.Return(Connection);
        }
        else
        {
            Connection.Dispose();
        }
    }

    private async Task<bool> SendAsync()
    {
        var (output, body) = (Connection.Output, _request.Body);
        var chunked = body is not null && _request.Length is null;
        try
        {
            WriteHead(chunked);
            body?.Rewind();

            // The head waits for no byte of the body, but shares a packet with those that are there.
            if (body?.IsAtHand == false && !await TryFlushAsync())
            {
                return false;
            }

            while (body is not null && await body.TakeAsync(output, chunked, _watchdog.Token))
            {
                if (!await TryFlushAsync())
                {
                    return false;
                }
            }

            if (chunked)
            {
                output.WriteLastChunk(body!.Trailers);
            }

            return await TryFlushAsync();
        }
        catch (Exception error)
        {
            // The client has failed, and the server would wait for the rest.
            _watchdog.Cut(error);
            return false;
        }
    }

    private void WriteHead(bool chunked)
    {
        var fields = _request.Fields;
        if (chunked || _request.Length is not null)
        {
            fields.Add(_request.Length is { } length
                ? new("Content-Length", RingHeaders.Text(length))
                : new("Transfer-Encoding", "chunked"));
        }

        if (_request.Upgrade is { } protocols)
        {
            fields.AddRange(new("Connection", "Upgrade"), new("Upgrade", protocols));
        }
        else if (_request.IsHttp10)
        {
            fields.Add(new("Connection", "keep-alive"));
        }

        Connection.Output.WriteStartLine(_request.Method, _request.Target, _request.IsHttp10 ? "HTTP/1.0" : "HTTP/1.1");
        Connection.Output.WriteFields(fields);
    }

    /// <summary>A server may answer and close without reading all, so only the reader can tell if all has failed.</summary>
    private async ValueTask<bool> TryFlushAsync()
    {
        try
        {
            await Connection.FlushAsync(_watchdog.Token);
            _watchdog.NoteProgress();
            return true;
        }
        catch (Exception error) when (Connections.IsBreak(error))
        {
            return false;
        }
    }

    private async Task AwaitCloseAsync()
    {
        try
        {
            await Connection.Answers.ReadHeadAsync(_request.Method, _to.MaxAnswerHead, _watchdog.Token);
        }
        catch (Exception error) when (Connections.IsBreak(error))
        {
            // That, or an answer that nobody asked for, is the end of the upload.
        }
    }
}
