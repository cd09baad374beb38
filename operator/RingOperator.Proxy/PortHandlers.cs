using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Shutdown;
using RingOperator.Proxy.Admin;
using RingOperator.Proxy.Endpoints;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Peers;
using RingOperator.Proxy.Telemetry;
using RingOperator.Proxy.Transport;

namespace RingOperator.Proxy;

/// <summary>Where a request enters the proxy: one method for each of its ports.</summary>
internal sealed class PortHandlers(
    LocalMember local, KeyProxy proxy, PeerEndpoint peers, ReplicaProxy replicas, Traffic traffic, GracefulShutdown shutdown,
    RequestMetrics metrics)
{
    private readonly Func<HttpContext, Task> _routeClient = context =>
        context.Request.Headers[RingHeaders.Expected] is [var meant] && meant != local.View.Self.Ring
            ? context.RefuseAsync($"This pod is not of ring {meant}.")
            : proxy.HandleAsync(context, arrival: default);

    public static async Task FromAdminAsync(HttpContext context, RequestDelegate routes)
    {
        // Older kubelets put a slash of their own before a hook's path, and take any answer for its end.
        if (context.Request.Path.Value is ['/', '/', ..] doubled)
        {
            context.Request.Path = new("/" + doubled.TrimStart('/'));
        }

        await IoThreads.Leave();
        await routes(context);
    }

    public Task FromClientAsync(HttpContext context)
    {
        Arrive(context, fromClient: true);
        return TurnAway(context, fromClient: true) ?? traffic.RunClientRequestAsync(_routeClient, context);
    }

    public Task FromPeerAsync(HttpContext context)
    {
        // A member that no longer hears of new tables would ask for leases for ever.
        if (context.Request.Path != PeerPaths.Lease || context.Request.Headers.ContainsKey(RingHeaders.Hops))
        {
            Arrive(context, fromClient: false);
        }

        return TurnAway(context, fromClient: false) ?? peers.HandleAsync(context);
    }

    /// <summary>The replicas port, which only this pod can reach.</summary>
    public Task FromOwnPodAsync(HttpContext context) =>
        PreStop.IsAsked(context) ? PreStop.ServeAsync(shutdown)
        : TurnAway(context, fromClient: true) ?? replicas.SendAsync(context);

    /// <summary>Null for a request that can be passed on.</summary>
    private Task? TurnAway(HttpContext context, bool fromClient)
    {
        if (RequestRules.Objection(context, fromClient) is not var (status, objection))
        {
            Expectation.TakeOver(context);
            return null;
        }

        // In HTTP/1, where such a request ends is in doubt, and so where the next begins.
        if (!HttpProtocol.IsHttp2(context.Request.Protocol))
        {
            context.Response.Headers.Connection = "close";
        }

        metrics.Count(Outcome.Refused);
        return context.AnswerAsync(status, objection);
    }

    private void Arrive(HttpContext context, bool fromClient)
    {
        traffic.NoteArrival(fromClient);
        if (traffic.SendsAway(fromClient))
        {
            ConnectionDraining.CloseAfterAnswer(context, fromClient);
        }
    }
}
