using System.Text;
using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Gating;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Proxy.App;
using RingOperator.Proxy.Keys;
using RingOperator.Proxy.Load;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Peers;
using RingOperator.Proxy.Relaying;
using RingOperator.Proxy.Settings;
using RingOperator.Proxy.Telemetry;
using RingOperator.Routing;

namespace RingOperator.Proxy.Endpoints;

/// <summary>
/// Takes a request to its key's owner: to the app here, or one hop on. Clients and other sidecars both come through here.
/// </summary>
internal sealed class KeyProxy(
    ProxyOptions options, ProtocolLimits limits, LocalMember local, Gate gate, AppProxy app, PeerPool peers, Relays relays,
    KeylessProxy keyless, Sessions sessions, RequestMetrics metrics, LoadMeter load)
{
    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(100);

    private readonly RequestChecks _checks = new(options.Keys, options.Keyless);
    private readonly BoundedLoads _loads = new();
    private readonly SessionHomes _homes = new();
    private readonly bool _keysByAddress = options.Keys.Any(source => source is ClientAddressKey);

    public async Task HandleAsync(HttpContext context, Forwarding arrival)
    {
        if (arrival.IsFromClient && ClientAddressOf(context) is { } client)
        {
            context.Request.Headers.Append(ForwardedForKey.Header, client);
            arrival = arrival with { Client = _keysByAddress ? client : null };
        }

        var target = RequestTarget.Of(context);
        var key = _checks.FindKey(new(context.Request.Headers, target, arrival.Client));
        if (_checks.Objection(target, key, arrival) is var (status, objection))
        {
            metrics.Count(Outcome.Refused);
            await context.AnswerAsync(status, objection);
            return;
        }

        var view = await gate.AwaitTableAsync(context.RequestAborted);
        if (view.Table is not { } table)
        {
            await metrics.FailAsync(
                context, StatusCodes.Status503ServiceUnavailable, $"Ring {view.Self.Ring} has no routing table yet.");
            return;
        }

        if (key is null && arrival.IsFromClient && _checks.Issued is { } cookie)
        {
            var session = NewKeys.ForSession(table);
            cookie.Issue(context, session);
            key = Encoding.ASCII.GetBytes(session);
        }

        if (key is null)
        {
            await keyless.HandleAsync(context, target, arrival);
            return;
        }

        var relay = relays.Open(context, target, table.SlotOf(key));
        await (_homes.Of(table, key) is { } home
            ? SendHomeAsync(relay, view, key, arrival, home)
            : SendBySlotAsync(relay, view, key, arrival));
    }

    private static string? ClientAddressOf(HttpContext context) => context.Connection.RemoteIpAddress is { } address
        ? (address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address).ToString()
        : null;

    private static bool IsRead(HttpContext context) =>
        (HttpMethods.IsGet(context.Request.Method) || HttpMethods.IsHead(context.Request.Method))
        && context.Request.Headers.Upgrade.Count == 0;

    /// <summary>Only the first sidecar sends a request there, so that one which its home has refused does not go round.</summary>
    private async Task SendHomeAsync(Relay relay, View view, byte[] key, Forwarding arrival, Member home)
    {
        var isHere = home.Uid == view.Self.Uid;
        var goesBySlot = view.Table!.PrimaryOf(relay.Slot)?.Uid == home.Uid || !(isHere || arrival.IsFromClient);
        sessions.Begin(relay);
        try
        {
            if (goesBySlot || !await TryStandInAsync(relay, view, new(home, isHere ? Role.Session : Role.Primary), arrival))
            {
                await SendToPrimaryAsync(relay, key, arrival);
            }
        }
        finally
        {
            sessions.End(relay, isOwn: isHere);
        }
    }

    private async Task SendBySlotAsync(Relay relay, View view, byte[] key, Forwarding arrival)
    {
        var table = view.Table!;
        var bounded = arrival.IsFromClient && table.LoadBound is not null;
        var withRoom = bounded ? _loads.Take(table, relay.Slot, peers.IsReachable) : null;
        try
        {
            var standIn = StandInFor(relay, view, arrival, withRoom);
            if (standIn is null || !await TryStandInAsync(relay, view, standIn.Value, arrival))
            {
                await SendToPrimaryAsync(relay, key, arrival);
            }
        }
        finally
        {
            if (withRoom is not null)
            {
                _loads.Release(withRoom);
            }
        }
    }

    /// <summary>Who should serve in the primary's place, if anyone. The sidecar that a client reaches decides that.</summary>
    /// <param name="withRoom">The member that bounded loads have chosen.</param>
    private StandIn? StandInFor(Relay relay, View view, Forwarding arrival, Member? withRoom)
    {
        var (member, role) = !arrival.IsFromClient ? (view.Entry, arrival.Role)
            : withRoom is not null ? (withRoom, Role.Overflow)
            : (NearestReader(relay, view), Role.Reader);
        var needsPrimary = role == Role.Primary || (role == Role.Reader && !IsRead(relay.Context));
        return member is null || needsPrimary || member.Name == view.Table!.PrimaryOf(relay.Slot)?.Name
            ? null
            : new(member, role);
    }

    private Member? NearestReader(Relay relay, View view) => options.ReplicaReads && IsRead(relay.Context)
        ? NearestOwner.Of(view, relay.Slot, options.Zone ?? view.Entry?.Zone, peers.IsReachable)
        : null;

    /// <summary>Makes one attempt. False if the request is still to be dealt with.</summary>
    private async ValueTask<bool> TryStandInAsync(Relay relay, View view, StandIn standIn, Forwarding arrival)
    {
        if (standIn.Member.Name != view.Self.Name)
        {
            var onward = new Forwarding(Hops: 1, view.Generation, standIn.Role, arrival.Client);
            var delivery = await peers.ForwardAsync(relay, standIn.Member, onward);
            return await metrics.TryConcludeAsync(relay, delivery, Outcome.Forwarded);
        }

        var admission = gate.TryEnter(new(relay.Slot, arrival.Generation, standIn.Role));
        return admission.Verdict == Verdict.Serve
            && await metrics.TryConcludeAsync(relay, await app.ServeAsync(relay, admission), Outcome.Served);
    }

    /// <summary>Tries for as long as the request may wait and has surely had no effect.</summary>
    private async Task SendToPrimaryAsync(Relay relay, byte[] key, Forwarding arrival)
    {
        var (context, start) = (relay.Context, local.Time.GetTimestamp());
        while (relay.CanSend && limits.HoldTimeout - local.Time.GetElapsedTime(start) is { Ticks: > 0 } timeLeft)
        {
            var admission = await gate.EnterAsync(new(relay.Slot, arrival.Generation), timeLeft, context.RequestAborted);
            if (admission.Verdict == Verdict.Refuse && !arrival.IsFromClient)
            {
                metrics.Count(Outcome.Refused);
                await context.RefuseAsync($"{local.View.Self.Name} is shutting down.");
                return;
            }

            if (admission.Verdict is Verdict.Hold or Verdict.Refuse)
            {
                break;
            }

            var servesHere = admission.Verdict == Verdict.Serve;
            var delivery = await (servesHere ? app.ServeAsync(relay, admission) : ForwardAsync(relay, admission.View, arrival));
            if (await metrics.TryConcludeAsync(relay, delivery, servesHere ? Outcome.Served : Outcome.Forwarded))
            {
                if (servesHere)
                {
                    load.Count(admission.View.Table!, relay.Slot, key);
                }

                return;
            }

            if (!await gate.HoldAsync(view => !ReferenceEquals(view, admission.View), RetryInterval, context.RequestAborted))
            {
                break;
            }
        }

        await metrics.FailAsync(context, StatusCodes.Status503ServiceUnavailable,
            $"No owner of slot {relay.Slot} took the request, and it had no effect: {relay.Problem ?? "none is serving"}.");
    }

    private ValueTask<Delivery> ForwardAsync(Relay relay, View view, Forwarding arrival)
    {
        var owner = view.Table!.Members[view.Ownership(relay.Slot).Owners[0]];
        if (peers.MustWaitFor(owner, relay))
        {
            return new(Delivery.NotSent);
        }

        // An owner that cannot be reached may be long gone from newer tables, and any live member knows the way.
        // A detour says nothing about who owns the slot, so it gives no generation for that member to wait for.
        var onward = new Forwarding(arrival.Hops + 1, view.Generation, Role.Primary, arrival.Client);
        return arrival.IsFromClient && !peers.IsReachable(owner) && peers.Detour(view) is { } other
            ? peers.ForwardAsync(relay, other, onward with { Generation = 0 })
            : peers.ForwardAsync(relay, owner, onward);
    }

    private readonly record struct StandIn(Member Member, Role Role);
}
