using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Gating;
using RingOperator.Protocol.Leases;
using RingOperator.Protocol.Moves;
using RingOperator.Protocol.Ownership;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Peers;
using RingOperator.Proxy.Telemetry;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;

namespace RingOperator.Proxy.Endpoints;

/// <summary>The peer port: forwarded requests, writes to replicas, leases, and a target's calls to its source.</summary>
internal sealed class PeerEndpoint(
    LocalMember local, KeyProxy proxy, ReplicaProxy replicas, MoveSource source, LeaseGrantor leases, RequestMetrics metrics)
{
    public Task HandleAsync(HttpContext context)
    {
        var (headers, self) = (context.Request.Headers, local.View.Self);
        if (self.Uid.Length == 0 || headers[RingHeaders.Target] != self.Uid)
        {
            metrics.Count(Outcome.Refused);
            return context.RefuseAsync($"This is {self.Name} of ring {self.Ring}, and the request is for another pod.");
        }

        var generation = headers.Number(RingHeaders.Generation) ?? 0;
        if (generation < local.View.Generation)
        {
            context.Response.OnStarting(() =>
            {
                context.Response.Headers[RingHeaders.Generation] = RingHeaders.Text(local.View.Generation);
                return Task.CompletedTask;
            });
        }

        // A forwarded request may do no more than a client's could. All else is state, and needs a member's key.
        if (headers.Number(RingHeaders.Hops) is { } hops)
        {
            return proxy.HandleAsync(context, Forwarding.From(headers, hops));
        }

        if (MemberKey.FingerprintOf(context.Connection.ClientCertificate) is not { } key)
        {
            return ForbidAsync(
                context, "This port is for sidecars, and state passes it only over TLS. Clients use the proxy port.");
        }

        var slotAndEpoch = (headers.Number(RingHeaders.Slot), headers.Number(RingHeaders.Epoch));
        return slotAndEpoch is ({ } slot and < KeySlot.MaxSlots, { } epoch)
            ? replicas.ReceiveAsync(context, new((int)slot, generation, Role.Replica, epoch), key)
            : context.Request.Path == PeerPaths.Lease ? AnswerLeaseAsync(context, generation, key)
            : AnswerMoveAsync(context, key);
    }

    private Task AnswerLeaseAsync(HttpContext context, long generation, string key) => context.AnswerAsync(
        StatusCodes.Status200OK,
        leases.Grant(context.Request.Query["member"].ToString(), generation, key) ? "granted" : "refused");

    private Task ForbidAsync(HttpContext context, string message)
    {
        metrics.Count(Outcome.Refused);
        return context.AnswerAsync(StatusCodes.Status403Forbidden, message);
    }

    private async Task AnswerMoveAsync(HttpContext context, string key)
    {
        var (request, cancel) = (context.Request, context.RequestAborted);
        var call = request.Method == HttpMethods.Post
            && request.Path.Value?.StartsWith(PeerPaths.Moves, StringComparison.Ordinal) == true
            ? request.Path.Value[PeerPaths.Moves.Length..].Split('/')
            : [];
        await IoThreads.Leave();
        try
        {
            switch (call)
            {
                case [var id, _] when (await source.TargetOfAsync(id, cancel)).Incarnation?.Key != key:
                    await ForbidAsync(context, $"Only its target may ask about move {id}.");
                    break;
                case [_, "confirmation"]:
                    await context.AnswerAsync(StatusCodes.Status200OK, "known");
                    break;
                case [var id, "export"]:
                    using (var export = await source.ExportAsync(id, request.Query["since"], cancel))
                    {
                        context.Response.Headers[RingHeaders.Cursor] = export.Cursor;
                        context.Response.ContentLength = export.Length;
                        await context.Response.Body.FlushAsync(cancel);
                        await export.Body.CopyToAsync(context.Response.Body, cancel);
                    }

                    break;
                case [var id, "hold"]:
                    await context.AnswerAsync(
                        StatusCodes.Status200OK, await source.HoldAsync(id, request.Query["patient"] == "true", cancel));
                    break;
                case [var id, "release"]:
                    await context.AnswerAsync(
                        StatusCodes.Status200OK, source.Release(id, request.Query["token"].ToString()) ? "released" : "kept");
                    break;
                default:
                    await context.AnswerAsync(StatusCodes.Status404NotFound, "There is no such step of a move.");
                    break;
            }
        }
        catch (NotYetException notYet)
        {
            await context.AnswerAsync(StatusCodes.Status200OK, HoldAnswer.For(notYet));
        }
        catch (Exception error) when (error is HandoffException or IOException)
        {
            // An export that ended in good order would pass for a whole one.
            if (context.Response.HasStarted)
            {
                context.Abort();
                return;
            }

            context.Response.Clear();
            await context.AnswerAsync(StatusCodes.Status409Conflict, error.Message);
        }
    }
}
