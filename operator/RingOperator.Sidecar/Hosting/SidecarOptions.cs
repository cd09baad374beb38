using System.Collections.Immutable;
using System.Net;
using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Settings;
using RingOperator.Proxy.Keys;
using RingOperator.Proxy.Settings;
using RingOperator.Redis.Settings;
using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.Hosting;

/// <summary>A sidecar's settings; docs/sidecar.md describes their flags.</summary>
internal sealed record SidecarOptions(string Ring, string Namespace)
{
    public string PodName { get; init; } = "";

    public string PodUid { get; init; } = "";

    /// <summary>With neither this nor <see cref="Redis"/> the sidecar is a router, which owns nothing.</summary>
    public Uri? App { get; init; }

    public RedisOptions? Redis { get; init; }

    public bool IsMember => App is not null || Redis is not null;

    /// <summary>Where the app speaks HTTP/2, if not at <see cref="App"/> or not only for gRPC.</summary>
    public Uri? AppHttp2 { get; init; }

    /// <summary>Whether clients' GET and HEAD requests may go to replicas.</summary>
    public bool ReplicaReads { get; init; }

    /// <summary>For a router, whose zone the table does not have.</summary>
    public string? Zone { get; init; }

    public ImmutableArray<KeySource> Keys { get; init; } = [];

    public ImmutableArray<KeylessPrefix> Keyless { get; init; } = [];

    public string StateDir { get; init; } = SidecarDefaults.StateDir;

    /// <summary>Read the table from here, and not from the API.</summary>
    public string? TableFile { get; init; }

    /// <summary>An API server that needs no credentials, in place of the cluster's own.</summary>
    public Uri? ApiServer { get; init; }

    /// <summary>Null listens on every address.</summary>
    public IPAddress? Bind { get; init; }

    public SidecarPorts Ports { get; init; } = new();

    /// <summary>How long no request must have come before a sidecar that is told to stop does.</summary>
    public TimeSpan Linger { get; init; } = SidecarDefaults.Linger;

    /// <summary>How long its sessions must have been unused before a sidecar that is told to stop gives them up.</summary>
    public TimeSpan SessionIdle { get; init; } = SidecarDefaults.SessionIdle;

    /// <summary>How long it keeps them at most.</summary>
    public TimeSpan SessionDrain { get; init; } = SidecarDefaults.SessionDrain;

    public SidecarLimits Limits { get; init; } = new();

    /// <summary>How many of the most requested keys to keep for the debug route; 0 keeps none, and has no such route.</summary>
    public int HotKeys { get; init; }

    public LogLevel LogLevel { get; init; } = LogLevel.Information;

    public ProtocolLimits ForProtocol() =>
        new(Limits.HoldTimeout, Limits.DrainTimeout, Limits.CutoverTimeout, Linger, Limits.MaxHeldRequests, Limits.MaxImports)
        {
            SessionIdle = SessionIdle,
            SessionDrain = SessionDrain,
        };

    public ProxyOptions ForProxy() =>
        new(Keys, Keyless, App, AppHttp2, ReplicaReads, Zone, Limits.IdleTimeout, Limits.HookTimeout);

    public RedisOptions? ForRedis() =>
        Redis is null ? null : Redis with { Host = Bind ?? IPAddress.Loopback, MigrateTimeout = Limits.HookTimeout };
}

/// <summary>A port of 0 is chosen by the system.</summary>
/// <param name="Replicas">On loopback only: the app's way to its replicas.</param>
internal sealed record SidecarPorts(
    int Peer = SidecarApi.PeerPort,
    int Admin = SidecarApi.AdminPort,
    int Replicas = SidecarApi.ReplicasPort,
    int Proxy = SidecarApi.ProxyPort);
