using System.Collections.Immutable;
using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Gating;
using RingOperator.Proxy.Keys;
using RingOperator.Proxy.Messages;

namespace RingOperator.Proxy.Endpoints;

/// <summary>Finds a request's key, and says why a request cannot be routed.</summary>
internal sealed class RequestChecks(ImmutableArray<KeySource> sources)
{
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

    public (int Status, string Message)? Objection(string target, byte[]? key, long hops) =>
        RequestTarget.MayReachHooks(target)
            ? (StatusCodes.Status403Forbidden, $"Paths under /{RequestTarget.HookFolder} are reserved.")
        : ObjectionTo(key) is { } objection ? (StatusCodes.Status400BadRequest, objection)
        : hops > Request.MaxHops
            ? (StatusCodes.Status508LoopDetected, $"The request was forwarded {hops} times and found no owner.")
        : null;

    private string? ObjectionTo(byte[]? key) => key switch
    {
        null when sources.IsEmpty => "This sidecar proxies nothing, as it was started without --key.",
        null => $"The request has no key in {string.Join(" or ", sources)}.",
        _ when key == KeySource.Ambiguous => "The request gives its key more than once.",
        { Length: > KeySource.MaxKeyBytes } => $"The key has {key.Length} bytes; the limit is {KeySource.MaxKeyBytes}.",
        _ => null,
    };
}
