using System.Net;
using RingOperator.Routing;

namespace RingOperator.Sidecar;

/// <summary>Asks the <see cref="PeerEndpoint"/> of a replica for a lease.</summary>
internal sealed class HttpLeaseGrantors(LocalMember local, PeerPool peers) : ILeaseGrantors
{
    public async Task<bool> AskAsync(Member replica, long generation, CancellationToken cancel)
    {
        var name = Uri.EscapeDataString(local.View.Self.Name);
        var url = $"{PeerPool.OriginOf(replica)}{PeerEndpoint.LeasePath}?member={name}";
        var request = new HttpRequestMessage(HttpMethod.Post, url);
        PeerPool.Address(request.Headers, replica, generation);
        try
        {
            var call = new HandoffCall(
                $"The lease from {replica.Name}", peers.SecureClient(replica), request, LeaseBook.Length / 2);
            return await call.ReadAsync(cancel) == "granted";
        }
        catch (HandoffException error) when (error.Status == HttpStatusCode.NotFound)
        {
            // A sidecar from before leases never reports that one has run out, so nothing is taken over on its word.
            return true;
        }
    }
}
