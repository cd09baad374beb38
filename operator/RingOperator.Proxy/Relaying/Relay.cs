using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Tables;
using RingOperator.Proxy.Exchanges;
using RingOperator.Proxy.Messages;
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
    : IInterruptible
{
    /// <summary>The slot of a request that has no key.</summary>
    public const int NoSlot = -1;

    private readonly RequestBody? _body = context.HasRequestBody() ? new(context) : null;
    private readonly bool _isSafe = context.IsSafe();
    private volatile Attempt? _attempt;
    private bool _atApp;
    private bool _interrupted;

    public HttpContext Context => context;

    public int Slot => slot;

    public bool OccupiesSlot => _atApp && slot != NoSlot;

    public bool MustFinish => !_isSafe && _attempt?.IsStream != true;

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

        await using var attempt = new Attempt(context, request, to, local.Time);
        (_attempt, _atApp) = (attempt, to.IsApp);
        using var tracked = local.View.Running!.Track(this);
        try
        {
            var head = await attempt.AskAsync();
            if (!to.IsApp && long.TryParse(head[RingHeaders.Generation], out var generation))
            {
                freshness.HeardOf(generation);
            }

            if (!to.IsApp && head[RingHeaders.Refused] is not null)
            {
                Problem = $"{to.Origin} refused the request";
                return Delivery.NotSent;
            }

            await attempt.PassOnAsync(head);
            return Delivery.Answered;
        }
        catch (Exception error) when (Connections.IsBreak(error) || error is InvalidOperationException)
        {
            // The last is Kestrel's word for an answer that it will not send, such as one that is not as long as it says.
            var cause = attempt.GiveUp(error);
            var notSent = NotSentException.In(cause);
            (Problem, IsMalformed) = ((notSent ?? cause.GetBaseException()).Message, cause is BadHttpRequestException);
            return notSent is null ? Delivery.Broken : Delivery.NotSent;
        }
    }

    public void Interrupt(bool overdue)
    {
        if (_attempt is { } attempt && (attempt.IsStream || overdue) && !Interlocked.Exchange(ref _interrupted, true))
        {
            attempt.Interrupt("it was still running when its slot had to move");
        }
    }
}
