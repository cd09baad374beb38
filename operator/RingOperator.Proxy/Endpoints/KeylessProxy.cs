using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Gating;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Proxy.App;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Peers;
using RingOperator.Proxy.Relaying;
using RingOperator.Proxy.Settings;
using RingOperator.Proxy.Telemetry;

namespace RingOperator.Proxy.Endpoints;

/// <summary>
/// Takes a request that needs no key to the app here or, if that cannot be, to any live member's. It has no slot, so it passes
/// no gate and holds up no move.
/// </summary>
internal sealed class KeylessProxy(
    ProxyOptions options, ProtocolLimits limits, LocalMember local, Gate gate, AppProxy app, PeerPool peers, Relays relays,
    RequestMetrics metrics)
{
    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(100);

    /// <summary>The sidecar must have a table.</summary>
    public async Task HandleAsync(HttpContext context, string target, Forwarding arrival)
    {
        var relay = relays.Open(context, target, Relay.NoSlot);
        if (await TryHereAsync(relay))
        {
            return;
        }

        // Only the first sidecar looks for another member, so that no request goes round.
        if (!arrival.IsFromClient)
        {
            metrics.Count(Outcome.Refused);
            await context.RefuseAsync($"{local.View.Self.Name}'s app takes no requests now.");
            return;
        }

        var start = local.Time.GetTimestamp();
        do
        {
            if (await TryElsewhereAsync(relay) || await TryHereAsync(relay))
            {
                return;
            }
        }
        while (relay.CanSend && local.Time.GetElapsedTime(start) < limits.HoldTimeout
            && await gate.HoldAsync(_ => false, RetryInterval, context.RequestAborted));

        await metrics.FailAsync(context, StatusCodes.Status503ServiceUnavailable,
            $"No member took the request, and it had no effect: {relay.Problem ?? "none is serving"}.");
    }

    private async ValueTask<bool> TryHereAsync(Relay relay) =>
        options.App is not null && !local.View.Closed && relay.CanSend
        && await metrics.TryConcludeAsync(relay, await app.ServeKeylessAsync(relay), Outcome.Served);

    private async ValueTask<bool> TryElsewhereAsync(Relay relay)
    {
        var view = local.View;
        var onward = new Forwarding(Hops: 1, view.Generation, Role.Primary, Client: null);
        return relay.CanSend && peers.Detour(view) is { } other
            && await metrics.TryConcludeAsync(relay, await peers.ForwardAsync(relay, other, onward), Outcome.Forwarded);
    }
}
