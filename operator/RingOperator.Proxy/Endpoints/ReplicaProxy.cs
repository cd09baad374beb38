using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Gating;
using RingOperator.Protocol.Ownership;
using RingOperator.Proxy.App;
using RingOperator.Proxy.Exchanges;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Peers;
using RingOperator.Proxy.Relaying;
using RingOperator.Proxy.Telemetry;
using RingOperator.Routing;

namespace RingOperator.Proxy.Endpoints;

/// <summary>
/// Carries an app's writes to its replicas: out through its own sidecar, and in through theirs, fenced by the epoch at both.
/// </summary>
internal sealed class ReplicaProxy(
    LocalMember local, Replication replication, AppProxy app, PeerPool peers, Relays relays, RequestMetrics metrics)
{
    /// <summary>A request from the app here.</summary>
    public async Task SendAsync(HttpContext context)
    {
        if (ReplicaUrls.Parse(RequestTarget.Of(context)) is not var (member, slot, epoch, target))
        {
            await context.AnswerAsync(
                StatusCodes.Status404NotFound, $"Use a URL from the {RingHeaders.Replicas} header, followed by a path.");
            return;
        }

        var relay = relays.Open(context, target, slot);
        var answered = false;
        var safe = await replication.WriteAsync(member, slot, epoch, AttemptAsync, context.RequestAborted);
        if (answered || context.Response.HasStarted)
        {
            return;
        }

        context.Response.StatusCode = StatusCodes.Status204NoContent;
        if (!safe)
        {
            var reason = relay.Problem ?? $"epoch {epoch} of slot {slot} is over";
            await context.AnswerAsync(
                StatusCodes.Status503ServiceUnavailable, $"Do not acknowledge this write. It did not reach {member}: {reason}.");
        }

        async Task<bool> AttemptAsync(Member replica, long generation)
        {
            if (relay.CanSend && !peers.MustWaitFor(replica, relay))
            {
                var to = new Destination(
                    PeerPool.OriginOf(replica), peers.Secure(replica), IsApp: false, Http2: false, Replication.Patience);
                var delivery = await relay.SendAsync(to, headers =>
                {
                    PeerPool.Address(headers, replica, generation);
                    headers.Add(new(RingHeaders.Slot, RingHeaders.Text(slot)));
                    headers.Add(new(RingHeaders.Epoch, RingHeaders.Text(epoch)));
                });
                answered = delivery == Delivery.Answered;
                peers.Note(replica, reached: answered || replica.IsLive);
            }

            return answered;
        }
    }

    /// <summary>A request from the sidecar that has shown this key.</summary>
    public async Task ReceiveAsync(HttpContext context, Request request, string senderKey)
    {
        var (slot, epoch, target) = (request.Slot, request.Epoch, RequestTarget.Of(context));
        var relay = relays.Open(context, target, slot);
        Admission? admission =
            RequestTarget.MayReachHooks(target) ? null : await replication.AdmitAsync(request, senderKey, context.RequestAborted);
        if (admission?.Verdict == Verdict.Excuse)
        {
            context.Response.StatusCode = StatusCodes.Status204NoContent;
        }
        else if (admission?.Verdict == Verdict.Serve && await app.ServeAsync(relay, admission.Value) == Delivery.Answered)
        {
            metrics.Count(Outcome.Replicated);
        }
        else if (!context.Response.HasStarted)
        {
            metrics.Count(Outcome.Refused);
            await context.RefuseAsync(
                $"{local.View.Self.Name} takes no write to slot {slot} in epoch {epoch} from this sender now.");
        }
    }
}
