using Microsoft.AspNetCore.Http;
using RingOperator.Proxy.Exchanges;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Streams;

namespace RingOperator.Proxy.Relaying;

/// <summary>One sending of a request to one server, and the passing on of its answer. Any thread may end or cut it.</summary>
internal sealed class Attempt : IAsyncDisposable
{
    /// <summary>How long a stream that is being ended has to finish its frame, and both its sides to take leave.</summary>
    private static readonly TimeSpan EndingTime = 2 * Tunnel.PartingTime;

    private readonly HttpContext _context;
    private readonly OutboundRequest _request;
    private readonly Destination _to;
    private readonly TimeProvider _time;
    private readonly Watchdog _watchdog;
    private readonly CancellationTokenRegistration _clientGone;
    private IExchange? _exchange;
    private volatile EndableAnswer? _stream;

    public Attempt(HttpContext context, OutboundRequest request, Destination to, TimeProvider time)
    {
        (_context, _request, _to, _time, _watchdog) = (context, request, to, time, new(to.IdleTimeout, time));
        _clientGone = context.RequestAborted.UnsafeRegister(
            static watchdog => ((Watchdog)watchdog!).Cut(new IOException("the client has gone")), _watchdog);
    }

    /// <summary>The answer would never end by itself, and its client can open it again.</summary>
    public bool IsStream => _stream?.IsStream == true;

    private AnswerWriter Client => new(_context, _watchdog);

    private bool IsUploadingOverHttp1 => _request.Body?.HasCome == false && !HttpProtocol.IsHttp2(_context.Request.Protocol);

    /// <summary>Sends the request, and returns the head of the final answer. The client has had only the interim ones.</summary>
    public async ValueTask<AnswerHead> AskAsync()
    {
        _exchange = _to.Http2
            ? new Http2Exchange(_to, _request, _watchdog)
            : await Http1Exchange.StartAsync(_to, _request, _watchdog);
        while (true)
        {
            var head = await _exchange.ReadHeadAsync();
            _watchdog.NoteProgress();
            if (!head.IsInterim)
            {
                return head;
            }

            await Client.WriteInterimAsync(head);
        }
    }

    /// <summary>Gives the client the answer whose head <see cref="AskAsync"/> has returned.</summary>
    public ValueTask PassOnAsync(AnswerHead head)
    {
        _stream = Framing.Of(head, _context.IsSafe()) is { } framing ? new(_exchange!, framing, _time) : null;
        return head.Status == StatusCodes.Status101SwitchingProtocols && _exchange is Http1Exchange switching
            ? TunnelAsync(switching, head)
            : AnswerAsync(_exchange!, head);
    }

    /// <summary>Ends a stream in good order, and cuts it if that takes too long. Anything else is cut at once.</summary>
    public void Interrupt(string reason)
    {
        var stream = IsStream ? _stream : null;
        _watchdog.Cut(new IOException(reason), after: stream is null ? TimeSpan.Zero : EndingTime);
        stream?.End();
    }

    /// <summary>After a failure: takes the answer back, or cuts the client off if it has begun. Returns the true cause.</summary>
    public Exception GiveUp(Exception error)
    {
        var cause = _watchdog.Cause ?? error;
        if (_context.Response.HasStarted)
        {
            Client.CutOff(cause);
        }
        else
        {
            _context.Response.Clear();
        }

        return cause;
    }

    public ValueTask DisposeAsync()
    {
        _clientGone.Dispose();
        _watchdog.Dispose();
        return _exchange?.DisposeAsync() ?? default;
    }

    private async ValueTask TunnelAsync(Http1Exchange exchange, AnswerHead head)
    {
        // What a client sends just before it goes must still be passed on.
        _clientGone.Dispose();
        var server = await exchange.SwitchAsync();
        await new Tunnel(await Client.SwitchAsync(head), server, _stream, _watchdog, _time).RunAsync();
    }

    private async ValueTask AnswerAsync(IExchange exchange, AnswerHead head)
    {
        // This is how a server tells a client to give up its upload.
        if (head.Closes && IsUploadingOverHttp1)
        {
            _context.Response.Headers.Connection = "close";
        }

        await Client.WriteAsync(head, (IAnswerBody?)_stream ?? exchange);
        if (_stream?.WasEnded == true || Expectation.Of(_context)?.BodyIsComing == false)
        {
            return;
        }

        await exchange.FinishAsync();

        // If this sidecar or the next has cut the upload, Kestrel would read and drop the rest as if the app had taken it.
        if (IsUploadingOverHttp1 && (_watchdog.Token.IsCancellationRequested || !(_to.IsApp || head.Closes)))
        {
            _context.Abort();
        }
    }
}
