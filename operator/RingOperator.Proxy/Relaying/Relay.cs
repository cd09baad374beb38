using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Tables;
using RingOperator.Proxy.Exchanges;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Streams;
using RingOperator.Proxy.Transport;

namespace RingOperator.Proxy.Relaying;

internal enum Delivery
{
    /// <summary>The answer has been passed on.</summary>
    Answered,

    /// <summary>The request surely reached no app.</summary>
    NotSent,

    /// <summary>It may have reached an app, but no whole answer came.</summary>
    Broken,
}

/// <summary>Opens relays.</summary>
internal sealed class Relays(TableFreshness freshness, LocalMember local)
{
    public Relay Open(HttpContext context, string target, int slot) => new(context, target, slot, freshness, local);
}

/// <summary>One request on its way through this sidecar, over as many attempts as it is safe to make.</summary>
/// <param name="target">The path and query to send.</param>
internal sealed class Relay(HttpContext context, string target, int slot, TableFreshness freshness, LocalMember local)
    : IInterruptible, IDisposable
{
    /// <summary>The slot of a request that has no key.</summary>
    public const int NoSlot = -1;

    /// <summary>How long a stream that is being ended has to finish its frame, and both its sides to take leave.</summary>
    private static readonly TimeSpan EndingTime = 2 * Tunnel.PartingTime;

    private readonly RequestBody? _body = context.HasRequestBody() ? new(context) : null;
    private readonly bool _isSafe = context.IsSafe();
    private volatile Watchdog? _watchdog;
    private volatile EndableAnswer? _stream;
    private CancellationTokenRegistration _clientGone;
    private bool _atApp;
    private bool _interrupted;

    public HttpContext Context => context;

    public int Slot => slot;

    public bool OccupiesSlot => _atApp && slot != NoSlot;

    public bool MustFinish => !_isSafe && _stream?.IsStream != true;

    /// <summary>A WebSocket goes on as HTTP/1.1 however it came.</summary>
    public bool IsHttp2 => HttpProtocol.IsHttp2(context.Request.Protocol) && !context.IsWebSocketOverHttp2();

    /// <summary>Whether the request can still go out whole.</summary>
    public bool CanSend => _body?.CanRewind != false && !_interrupted && !IsMalformed
        && !context.Response.HasStarted && !context.RequestAborted.IsCancellationRequested;

    /// <summary>Whether it could go out again after a refusal.</summary>
    public bool IsRepeatable => _body is null || context.Request.ContentLength <= RequestBody.MaxKept;

    /// <summary>Why the last attempt got no answer.</summary>
    public string? Problem { get; private set; }

    /// <summary>That problem is the client's: its body was not valid HTTP.</summary>
    public bool IsMalformed { get; private set; }

    /// <param name="stamp">Adds the sidecar's own headers.</param>
    public async ValueTask<Delivery> SendAsync(Destination to, Action<List<Field>> stamp)
    {
        var request = OutboundRequest.From(context, target, _body);
        stamp(request.Fields);
        if (!to.IsApp)
        {
            _body?.Keep();
        }

        var watchdog = new Watchdog(to.IdleTimeout, local.Time);
        (_watchdog, _stream, _atApp) = (watchdog, null, to.IsApp);
        _clientGone = context.RequestAborted.UnsafeRegister(
            static watchdog => ((Watchdog)watchdog!).Cut(new IOException("the client has gone")), watchdog);
        using var tracked = local.View.Running!.Track(this);
        var (client, exchange) = (new AnswerWriter(context, watchdog), default(IExchange));
        try
        {
            exchange = to.Http2 ? new Http2Exchange(to, request, watchdog) : await Http1Exchange.StartAsync(to, request, watchdog);
            AnswerHead head;
            while ((head = await exchange.ReadHeadAsync()).IsInterim)
            {
                watchdog.NoteProgress();
                await client.WriteInterimAsync(head);
            }

            watchdog.NoteProgress();
            if (!to.IsApp && long.TryParse(head[RingHeaders.Generation], out var generation))
            {
                freshness.HeardOf(generation);
            }

            if (!to.IsApp && head[RingHeaders.Refused] is not null)
            {
                Problem = $"{to.Origin} refused the request";
                return Delivery.NotSent;
            }

            _stream = Framing.Of(head, _isSafe) is { } framing ? new(exchange, framing, local.Time) : null;
            await (head.Status == StatusCodes.Status101SwitchingProtocols && exchange is Http1Exchange switching
                ? TunnelAsync(switching, head, client, watchdog)
                : AnswerAsync(exchange, head, client));
            return Delivery.Answered;
        }
        catch (Exception error) when (Connections.IsBreak(error) || error is InvalidOperationException)
        {
            // The last is Kestrel's word for an answer that it will not send, such as one that is not as long as it says.
            return Fail(watchdog.Cause ?? error, client);
        }
        finally
        {
            Dispose();
            await (exchange?.DisposeAsync() ?? default);
        }
    }

    public void Interrupt(bool overdue)
    {
        var stream = _stream is { IsStream: true } endable ? endable : null;
        if ((stream is not null || overdue) && !Interlocked.Exchange(ref _interrupted, true))
        {
            _watchdog?.Cut(
                new IOException("it was still running when its slot had to move"), after: stream is null ? default : EndingTime);
            stream?.End();
        }
    }

    /// <summary>Ends the present attempt.</summary>
    public void Dispose()
    {
        _clientGone.Dispose();
        _watchdog?.Dispose();
    }

    private async ValueTask TunnelAsync(Http1Exchange exchange, AnswerHead head, AnswerWriter client, Watchdog watchdog)
    {
        // What a client sends just before it goes must still be passed on.
        _clientGone.Dispose();
        var server = await exchange.SwitchAsync();
        await new Tunnel(await client.SwitchAsync(head), server, _stream, watchdog).RunAsync();
    }

    private async ValueTask AnswerAsync(IExchange exchange, AnswerHead head, AnswerWriter client)
    {
        // This is how a server tells a client to give up its upload.
        if (head.Closes && _body?.HasCome == false && !IsHttp2)
        {
            context.Response.Headers.Connection = "close";
        }

        await client.WriteAsync(head, (IAnswerBody?)_stream ?? exchange);
        if (_stream?.WasEnded != true && Expectation.Of(context)?.BodyIsComing != false)
        {
            await exchange.FinishAsync();
        }
    }

    private Delivery Fail(Exception error, AnswerWriter client)
    {
        var notSent = NotSentException.In(error);
        (Problem, IsMalformed) = ((notSent ?? error.GetBaseException()).Message, error is BadHttpRequestException);
        if (context.Response.HasStarted)
        {
            client.CutOff(error);
        }
        else
        {
            context.Response.Clear();
        }

        return notSent is null ? Delivery.Broken : Delivery.NotSent;
    }
}
