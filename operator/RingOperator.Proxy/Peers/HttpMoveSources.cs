using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Moves;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Proxy.Settings;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;

namespace RingOperator.Proxy.Peers;

/// <summary>Calls a move's source, on its peer port.</summary>
internal sealed class HttpMoveSources(LocalMember local, PeerPool peers, ProxyOptions options, ProtocolLimits limits)
    : IMoveSources
{
    // Longer than the source's own waits, so that its explanation arrives before this side gives up.
    private TimeSpan Timeout => options.HookTimeout + limits.DrainTimeout + limits.CutoverTimeout;

    public Task ConfirmAsync(Member replica, string moveId, CancellationToken cancel) =>
        Call(replica, moveId, "confirmation", "").ReadAsync(cancel);

    public Task<Export> ExportAsync(Member source, string moveId, string? since, CancellationToken cancel) =>
        Call(source, moveId, "export", since is null ? "" : $"?since={Uri.EscapeDataString(since)}").OpenAsync(cancel);

    public async Task<string> HoldAsync(Member source, string moveId, bool patient, CancellationToken cancel) =>
        HoldAnswer.TokenIn(await Call(source, moveId, "hold", patient ? "?patient=true" : "").ReadAsync(cancel));

    public async Task<bool> ReleaseAsync(Member source, string moveId, string token, CancellationToken cancel) =>
        await Call(source, moveId, "release", $"?token={Uri.EscapeDataString(token)}").ReadAsync(cancel) switch
        {
            "released" => true,
            "kept" => false,
            var other => throw new HandoffException($"{source.Name} answered the release with '{other}'."),
        };

    private HandoffCall Call(Member source, string moveId, string step, string query)
    {
        var request = new HttpRequestMessage(
            HttpMethod.Post, $"{PeerPool.OriginOf(source)}{PeerPaths.Moves}{moveId}/{step}{query}");
        PeerPool.Address(request.Headers, source, local.View.Generation);
        return new($"The {step} from {source.Name}", peers.SecureClient(source), request, Timeout);
    }
}
