using System.Collections.Immutable;
using RingOperator.Proxy.Keys;

namespace RingOperator.Proxy.Settings;

/// <summary>The proxy's settings.</summary>
/// <param name="Keys">Where a request's key may be, in the order in which they are tried.</param>
/// <param name="Keyless">The paths that any member serves if a request has no key.</param>
/// <param name="App">Null for a router.</param>
/// <param name="AppHttp2">Where the app speaks HTTP/2, if not at <paramref name="App"/> or not only for gRPC.</param>
/// <param name="ReplicaReads">Whether clients' GET and HEAD requests may go to replicas.</param>
/// <param name="Zone">For a router, whose zone the table does not have.</param>
/// <param name="IdleTimeout">How long a request or a stream may pass nothing either way.</param>
/// <param name="HookTimeout">How long a hook may make no progress.</param>
internal sealed record ProxyOptions(
    ImmutableArray<KeySource> Keys,
    ImmutableArray<KeylessPrefix> Keyless,
    Uri? App,
    Uri? AppHttp2,
    bool ReplicaReads,
    string? Zone,
    TimeSpan IdleTimeout,
    TimeSpan HookTimeout);
