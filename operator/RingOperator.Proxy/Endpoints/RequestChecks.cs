using System.Collections.Immutable;
using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Gating;
using RingOperator.Proxy.Keys;
using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Peers;

namespace RingOperator.Proxy.Endpoints;

/// <summary>Finds a request's key, and says why a request cannot be routed.</summary>
internal sealed class RequestChecks(ImmutableArray<KeySource> sources, ImmutableArray<KeylessPrefix> keyless)
{
    /// <summary>The cookie that gives a key to a client that has none.</summary>
    public IssuedCookieKey? Issued { get; } = sources.OfType<IssuedCookieKey>().FirstOrDefault();

    public byte[]? FindKey(KeyContext request)
    {
        foreach (var source in sources)
        {
            if (source.Find(request) is { } key)
            {
                return key;
            }
        }

        return null;
    }

    public (int Status, string Message)? Objection(string target, byte[]? key, Forwarding arrival) =>
        RequestTarget.MayReachHooks(target)
            ? (StatusCodes.Status403Forbidden, $"Paths under /{RequestTarget.HookFolder} are reserved.")
        : ObjectionTo(key) is { } objection && !(key is null && NeedsNoKey(target, arrival))
            ? (StatusCodes.Status400BadRequest, objection)
        : arrival.Hops > Request.MaxHops
            ? (StatusCodes.Status508LoopDetected, $"The request was forwarded {arrival.Hops} times and found no owner.")
        : null;

    private bool NeedsNoKey(string target, Forwarding arrival) =>
        (Issued is not null && arrival.IsFromClient) || keyless.Any(prefix => prefix.Covers(target));

    private string? ObjectionTo(byte[]? key) => key switch
    {
        null when sources.IsEmpty => "This sidecar proxies nothing, as it was started without --key.",
        null => $"The request has no key in {string.Join(" or ", sources)}.",
        _ when key == KeySource.Ambiguous => "The request gives its key more than once.",
        { Length: > KeySource.MaxKeyBytes } => $"The key has {key.Length} bytes; the limit is {KeySource.MaxKeyBytes}.",
        _ => null,
    };
}
