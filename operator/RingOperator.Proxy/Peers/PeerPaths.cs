namespace RingOperator.Proxy.Peers;

/// <summary>The routes of the peer port that only sidecars call.</summary>
internal static class PeerPaths
{
    public const string Moves = "/v1/moves/";
    public const string Lease = "/v1/lease";
}
