using System.Collections.Immutable;
using RingOperator.Protocol.Gating;
using RingOperator.Protocol.Journaling;
using RingOperator.Proxy.Exchanges;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Relaying;
using RingOperator.Proxy.Settings;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;

namespace RingOperator.Proxy.App;

/// <summary>Hands an admitted request to the app, and tells it the slot, the epoch and who else must have its writes.</summary>
internal sealed class AppProxy(ProxyOptions options, AppPool app, ReplicaUrls replicaUrls, TimeProvider time)
{
    /// <summary>How long the app has to notice that a request's connection closed, before its slot may move.</summary>
    private static readonly TimeSpan AbandonGrace = TimeSpan.FromMilliseconds(500);

    private readonly string? _http2Origin = options.AppHttp2?.GetLeftPart(UriPartial.Authority);

    /// <summary>Takes over the admission, and ends it when the app is done with the request.</summary>
    public async ValueTask<Delivery> ServeAsync(Relay relay, Admission admission)
    {
        var delivery = Delivery.Broken;
        try
        {
            var view = admission.View;
            var pool = app.For(view.Table!.Driver == HandoffDriver.None ? null : view.Journal.App);
            return delivery = await relay.SendAsync(DestinationOf(relay, pool), headers => Stamp(headers, admission));
        }
        finally
        {
            if (delivery == Delivery.Broken)
            {
                _ = EndLaterAsync(admission);
            }
            else
            {
                admission.Dispose();
            }
        }
    }

    /// <summary>Such a request touches no slot's data, so any instance of the app may have it.</summary>
    public ValueTask<Delivery> ServeKeylessAsync(Relay relay) =>
        relay.SendAsync(DestinationOf(relay, app.For(instance: null)), stamp: _ => { });

    private Destination DestinationOf(Relay relay, ConnectionPool pool)
    {
        var http2 = relay.IsHttp2 && (_http2Origin is not null || Answers.IsGrpc(relay.Context.Request.ContentType));
        return new((http2 ? _http2Origin : null) ?? app.Origin, pool, IsApp: true, http2, options.IdleTimeout);
    }

    private async Task EndLaterAsync(Admission admission)
    {
        await Task.Delay(AbandonGrace, time);
        admission.Dispose();
    }

    private void Stamp(List<Field> headers, Admission admission)
    {
        var (table, request) = (admission.View.Table!, admission.Request);
        var (owners, epoch) = admission.View.Ownership(request.Slot);
        headers.Add(new(RingHeaders.Slot, RingHeaders.Text(request.Slot)));
        headers.Add(new(RingHeaders.Epoch, RingHeaders.Text(request.Role == Role.Replica ? request.Epoch : epoch)));
        headers.Add(new(RingHeaders.Role, RingHeaders.Text(request.Role)));
        var mayHaveReplicas = owners.Length > 1 || table.Notes.Parked is not null;
        if (request.Role == Role.Primary && table.Driver == HandoffDriver.Http && mayHaveReplicas)
        {
            var urls = ReplicasOf(table, owners, request.Slot).Select(name => replicaUrls.For(name, request.Slot, epoch));
            if (string.Join(',', urls) is { Length: > 0 } replicas)
            {
                headers.Add(new(RingHeaders.Replicas, replicas));
            }
        }
    }

    /// <summary>
    /// A parked replica is named where there is no other, and its writes are answered here at once. An app that sends a value
    /// again before it first returns it then still does so, and its export tells the replica later.
    /// </summary>
    private static IEnumerable<string> ReplicasOf(RoutingTable table, ImmutableArray<int> owners, int slot) => owners.Length > 1
        ? owners.Skip(1).Select(owner => table.Members[owner].Name)
        : table.Notes.Parked!.Value.Where(parked => new SlotSet(parked.Slots).Contains(slot)).Select(parked => parked.Member);
}
