using System.Net;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Leases;
using RingOperator.Protocol.Ownership;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;

namespace RingOperator.Proxy.Peers;

/// <summary>Asks a replica for a lease, on its peer port.</summary>
internal sealed class HttpLeaseGrantors(LocalMember local, PeerPool peers) : ILeaseGrantors
{
    public async Task<bool> AskAsync(Member replica, long generation, CancellationToken cancel)
    {
        var name = Uri.EscapeDataString(local.View.Self.Name);
        var url = $"{PeerPool.OriginOf(replica)}{PeerPaths.Lease}?member={name}";
        var request = new HttpRequestMessage(HttpMethod.Post, url);
        PeerPool.Address(request.Headers, replica, generation);
        try
        {
            var call = new HandoffCall(
                $"The lease from {replica.Name}", peers.SecureClient(replica), request, LeaseBook.Length / 2);
            return await call.ReadAsync(cancel) == "granted";
        }
        catch (HandoffException error) when (HandoffCall.StatusOf(error) == HttpStatusCode.NotFound)
        {
            // A sidecar from before leases never reports that one has run out, so nothing is taken over on its word.
            return true;
        }
    }
}
