using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Gating;
using RingOperator.Proxy.Messages;
using RingOperator.Routing;

namespace RingOperator.Proxy.Peers;

/// <summary>How a request came to this sidecar. A client's has the default value.</summary>
/// <param name="Hops">How often it has been forwarded.</param>
/// <param name="Generation">The table by which it was last forwarded.</param>
/// <param name="Role">In what role its sender would like it served here.</param>
/// <param name="Client">The client's address, where keys may be taken from that.</param>
internal readonly record struct Forwarding(long Hops, long Generation, Role Role, string? Client)
{
    public bool IsFromClient => Hops == 0;

    public static Forwarding From(IHeaderDictionary headers, long hops) => new(
        Math.Max(hops, 1),
        headers.Number(RingHeaders.Generation) ?? 0,
        headers[RingHeaders.Role].ToString() switch { "reader" => Role.Reader, "overflow" => Role.Overflow, _ => Role.Primary },
        headers[RingHeaders.Client]);

    public void Stamp(List<Field> headers, Member to)
    {
        PeerPool.Address(headers, to, Generation);
        headers.Add(new(RingHeaders.Hops, RingHeaders.Text(Hops)));
        if (Role != Role.Primary)
        {
            headers.Add(new(RingHeaders.Role, RingHeaders.Text(Role)));
        }

        if (Client is not null)
        {
            headers.Add(new(RingHeaders.Client, Client));
        }
    }
}
