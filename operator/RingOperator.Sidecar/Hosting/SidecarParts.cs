using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Gating;
using RingOperator.Protocol.Health;
using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Journaling;
using RingOperator.Protocol.Leases;
using RingOperator.Protocol.Moves;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Shutdown;
using RingOperator.Protocol.Tables;
using RingOperator.Protocol.Telemetry;
using RingOperator.Protocol.Tenure;
using RingOperator.Proxy;
using RingOperator.Proxy.Admin;
using RingOperator.Proxy.App;
using RingOperator.Proxy.Endpoints;
using RingOperator.Proxy.Load;
using RingOperator.Proxy.Peers;
using RingOperator.Proxy.Relaying;
using RingOperator.Proxy.Settings;
using RingOperator.Proxy.Telemetry;
using RingOperator.Proxy.Transport;
using RingOperator.Redis;
using RingOperator.Redis.Cluster;
using RingOperator.Sidecar.StateFolder;
using RingOperator.Sidecar.Tables;

namespace RingOperator.Sidecar.Hosting;

/// <summary>Makes the protocol, the proxy and the driver from the options, and lists what must keep running.</summary>
internal sealed class SidecarParts
{
    private readonly SidecarOptions _options;
    private readonly string? _folderProblem;

    public SidecarParts(SidecarOptions options)
    {
        _options = options;
        _folderProblem = options.App is null ? null : FileJournalStore.Check(options.StateDir);
        Key = options.App is null || _folderProblem is not null ? null : MemberKey.LoadOrCreate(options.StateDir);
    }

    /// <summary>Null for a sidecar that keeps no state: a router, a Redis member, or one that has no folder for it.</summary>
    public MemberKey? Key { get; }

    public void AddTo(IServiceCollection services)
    {
        AddProtocol(services);
        AddProxy(services);
        if (_options.ForRedis() is { } redis)
        {
            services.AddSingleton(redis).AddSingleton<RedisLinks>();
        }

        services.AddHostedService(parts =>
            new SidecarService([.. Loops(parts)], parts.Get<GracefulShutdown>(), parts.Get<LocalMember>()));
    }

    private void AddProtocol(IServiceCollection services) => services
        .AddSingleton(_options.ForProtocol())
        .AddSingleton(NewMember)
        .AddSingleton<MemberMetrics>().AddSingleton<TableFreshness>().AddSingleton<TableIntake>()
        .AddSingleton<Gate>().AddSingleton<Replication>().AddSingleton<Fencing>()
        .AddSingleton<MoveSource>().AddSingleton<MoveTarget>().AddSingleton<SurplusCleaner>()
        .AddSingleton<LeaseHolder>().AddSingleton<LeaseGrantor>()
        .AddSingleton<Acquirer>().AddSingleton<Releaser>().AddSingleton<Probation>().AddSingleton<WitnessedLease>()
        .AddSingleton<ICurrentTable>(_ => new CurrentTable(_options.Namespace, _options.Ring, _options.ApiServer))
        .AddSingleton<AppMonitor>().AddSingleton<VolumeMonitor>()
        .AddSingleton<Traffic>().AddSingleton<Sessions>().AddSingleton<StreamSweeper>().AddSingleton<GracefulShutdown>();

    private void AddProxy(IServiceCollection services) => services
        .AddRoutingCore()
        .AddSingleton(_options.ForProxy())
        .AddSingleton(_ => new AppPool(_options.App))
        .AddSingleton(parts => new PeerPool(Key, parts.Get<LocalMember>(), parts.Get<ProxyOptions>()))
        .AddSingleton(parts => new LoadMeter(_options.PodUid, _options.HotKeys, parts.Get<TimeProvider>()))
        .AddSingleton<IAppHooks, HttpAppHooks>().AddSingleton<ITenureHooks, HttpAppHooks>()
        .AddSingleton<IMoveSources, HttpMoveSources>()
        .AddSingleton<ILeaseGrantors, HttpLeaseGrantors>()
        .AddSingleton<RequestMetrics>().AddSingleton<Relays>().AddSingleton<AppProxy>()
        .AddSingleton<KeyProxy>().AddSingleton<ReplicaProxy>().AddSingleton<PeerEndpoint>().AddSingleton<AdminEndpoints>()
        .AddSingleton<KeylessProxy>().AddSingleton<PortHandlers>();

    private LocalMember NewMember(IServiceProvider parts)
    {
        var ring = $"{_options.Namespace}/{_options.Ring}";
        Identity self = _options.IsMember ? new(ring, _options.PodName, _options.PodUid, Key?.Fingerprint) : new(ring, "", "");
        var store = _options.Redis is not null ? RedisDriver.JournalFor(self)
            : Key is null ? new MemoryJournalStore()
            : new FileJournalStore(_options.StateDir, parts.Get<ILogger>());
        var local = new LocalMember(self, bootId: Guid.NewGuid().ToString("N")[..16], store, parts.Get<TimeProvider>());

        // Without a journal the app is never asked for its instance, so only a ring without state admits the pod.
        local.Update(view => Key is null && _options.Redis is null ? view with { AppError = _folderProblem } : null);
        return local;
    }

    private IEnumerable<Func<CancellationToken, Task>> Loops(IServiceProvider parts)
    {
        var (local, intake) = (parts.Get<LocalMember>(), parts.Get<TableIntake>());
        yield return _options.TableFile is { } path
            ? new TableFile(path, intake, local.Time).RunAsync
            : new TableWatch(_options.Namespace, _options.Ring, _options.ApiServer, intake, local.Time).RunAsync;
        yield return parts.Get<LoadMeter>().RunAsync;
        yield return new LoadProbe(
            local, parts.Get<LoadMeter>().Gauge, new LoadHook(parts.Get<AppPool>()).AskAsync, parts.Get<ILogger>()).RunAsync;
        yield return parts.Get<StreamSweeper>().RunAsync;
        if (Key is not null)
        {
            yield return parts.Get<MoveTarget>().RunAsync;
            yield return parts.Get<AppMonitor>().RunAsync;
            yield return parts.Get<SurplusCleaner>().RunAsync;
            yield return parts.Get<Fencing>().RunAsync;
            yield return parts.Get<VolumeMonitor>().RunAsync;
            yield return parts.Get<LeaseHolder>().RunAsync;
            yield return parts.Get<LeaseGrantor>().RunAsync;
            yield return parts.Get<Acquirer>().RunAsync;
            yield return parts.Get<Releaser>().RunAsync;
            yield return parts.Get<WitnessedLease>().RenewAsync;
            yield return parts.Get<WitnessedLease>().WatchAsync;
        }

        var redisLoops = _options.ForRedis() is { } redis
            ? RedisDriver.Loops(local, parts.Get<RedisLinks>(), redis, parts.Get<MemberMetrics>(), parts.Get<ILogger>())
            : [];
        foreach (var loop in redisLoops)
        {
            yield return loop;
        }
    }
}

file static class Resolving
{
    public static T Get<T>(this IServiceProvider parts)
        where T : notnull => parts.GetRequiredService<T>();
}
