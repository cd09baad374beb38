using System.Diagnostics.Metrics;
using System.Text.Encodings.Web;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;

namespace RingOperator.Sidecar;

/// <summary>Wires a sidecar together. Several can run in one process.</summary>
internal static class SidecarHost
{
    /// <summary>The SDK sets memory aside for this many, and by default for 2,000.</summary>
    private const int MaxSeriesPerMetric = 16;

    /// <summary>Stopping the result drains it first; stopping it with a cancelled token does not.</summary>
    /// <param name="configure">Adjusts the host last, for a process that embeds the sidecar.</param>
    public static WebApplication Build(SidecarOptions options, Action<WebApplicationBuilder>? configure = null)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        var folderProblem = options.App is null ? null : FileJournalStore.Check(options.StateDir);
        var key = options.App is null || folderProblem is not null ? null : MemberKey.LoadOrCreate(options.StateDir);
        var listeners = new Listeners(options, key);
        builder.WebHost.UseKestrelCore().UseSockets(IoThreads.RunRequests).ConfigureKestrel(listeners.Configure);
        builder.Logging.SetMinimumLevel(options.LogLevel)
            .AddFilter("Microsoft", level => level >= LogLevel.Warning && level >= options.LogLevel)
            .AddFilter("Microsoft.AspNetCore.Hosting.Diagnostics", LogLevel.None)
            .AddFilter("Yarp", LogLevel.None)
            .AddJsonConsole(console =>
            {
                (console.UseUtcTimestamp, console.TimestampFormat) = (true, "O");
                console.JsonWriterOptions = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
            });
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = Timeout.InfiniteTimeSpan);
        builder.Services.AddRoutingCore().AddHttpForwarder().AddSingleton(listeners);
        AddMetrics(builder.Services, options.Ring);
        AddParts(builder.Services, options, key, folderProblem);
        if (options.Redis is { } redis)
        {
            RedisDriver.AddParts(builder.Services, redis);
        }

        configure?.Invoke(builder);

        var host = builder.Build();
        if (Traces.AreOn)
        {
            host.Use((context, next) => Traces.RequestAsync(context, next, listeners.Ports));
        }

        Dispatch(host, listeners);
        var admin = host.Services.GetRequiredService<AdminEndpoints>();
        admin.Observe(host.Services.GetRequiredService<Meter>());
        host.UseRouting();
        admin.Map(host);
        return host;
    }

    /// <summary>The ports of a sidecar that has started.</summary>
    public static SidecarPorts PortsOf(WebApplication host) => host.Services.GetRequiredService<Listeners>().Ports;

    private static void AddMetrics(IServiceCollection services, string ring)
    {
        var meter = new Meter(SidecarMetrics.MeterName);
        services.AddSingleton(_ => meter).AddSingleton<SidecarMetrics>().AddOpenTelemetry().WithMetrics(metrics => metrics
            .AddMeter(SidecarMetrics.MeterName)
            .SetResourceBuilder(ResourceBuilder.CreateEmpty().AddAttributes([new("ring", ring)]))
            .AddView(instrument =>
                instrument.Meter == meter ? new() { CardinalityLimit = MaxSeriesPerMetric } : MetricStreamConfiguration.Drop)
            .AddPrometheusExporter(prometheus =>
            {
                prometheus.ScrapeResponseCacheDurationMilliseconds = 0;
                prometheus.ScopeInfoEnabled = prometheus.TargetInfoEnabled = false;
                prometheus.ResourceConstantLabels = label => label == "ring";
            }));
    }

    /// <param name="key">Null for a sidecar that keeps no state: a router, or a member that has no folder for it.</param>
    private static void AddParts(IServiceCollection services, SidecarOptions options, MemberKey? key, string? folderProblem)
    {
        services
            .AddSingleton(options)
            .AddSingleton(options.Limits)
            .AddSingleton(TimeProvider.System)
            .AddSingleton(parts => parts.GetRequiredService<ILoggerFactory>().CreateLogger("RingOperator.Sidecar"))
            .AddSingleton(parts =>
            {
                var ring = $"{options.Namespace}/{options.Ring}";
                Identity self = options.IsMember
                    ? new(ring, options.PodName, options.PodUid, key?.Fingerprint)
                    : new(ring, "", "");
                var local = new LocalMember(
                    self,
                    Guid.NewGuid().ToString("N")[..16],
                    options.Redis is not null ? RedisDriver.JournalFor(self)
                    : key is null ? new MemoryJournalStore()
                    : new FileJournalStore(options.StateDir, parts.GetRequiredService<ILogger>()),
                    parts.GetRequiredService<TimeProvider>());

                // Without a journal the app is never asked for its instance, so only a ring without state admits the pod.
                local.Update(view => key is null && options.Redis is null ? view with { AppError = folderProblem } : null);
                return local;
            })
            .AddSingleton(_ => new AppPool(options.App))
            .AddSingleton<LoadMeter>()
            .AddSingleton<IAppHooks, HttpAppHooks>()
            .AddSingleton<IMoveSources, HttpMoveSources>()
            .AddSingleton<ILeaseGrantors, HttpLeaseGrantors>().AddSingleton<LeaseHolder>().AddSingleton<LeaseGrantor>()
            .AddSingleton<Gate>().AddSingleton<MoveSource>().AddSingleton<MoveTarget>()
            .AddSingleton<Upkeep>().AddSingleton<Replication>()
            .AddSingleton<TableFreshness>().AddSingleton<TableIntake>().AddSingleton<TableWatch>()
            .AddSingleton(parts => new PeerPool(key, parts.GetRequiredService<LocalMember>(), options.Limits))
            .AddSingleton<Relays>().AddSingleton<AppProxy>().AddSingleton<KeyProxy>().AddSingleton<ReplicaProxy>()
            .AddSingleton<PeerEndpoint>().AddSingleton<AdminEndpoints>().AddSingleton<Farewell>()
            .AddHostedService(parts => new SidecarService(
                [.. Loops(parts, options, keepsState: key is not null)],
                parts.GetRequiredService<Farewell>(),
                parts.GetRequiredService<LocalMember>()));
    }

    private static IEnumerable<Func<CancellationToken, Task>> Loops(
        IServiceProvider parts, SidecarOptions options, bool keepsState)
    {
        yield return options.TableFile is { } path
            ? new TableFile(path, parts.GetRequiredService<TableIntake>(), parts.GetRequiredService<TimeProvider>()).RunAsync
            : parts.GetRequiredService<TableWatch>().RunAsync;
        yield return parts.GetRequiredService<LoadMeter>().RunAsync;
        yield return new StreamSweeper(parts.GetRequiredService<LocalMember>()).RunAsync;
        if (keepsState)
        {
            var upkeep = parts.GetRequiredService<Upkeep>();
            yield return parts.GetRequiredService<MoveTarget>().RunAsync;
            yield return upkeep.WatchAppAsync;
            yield return upkeep.DropSurplusAsync;
            yield return upkeep.ConfirmFencesAsync;
            yield return upkeep.WatchVolumeAsync;
            yield return parts.GetRequiredService<LeaseHolder>().RunAsync;
            yield return parts.GetRequiredService<LeaseGrantor>().RunAsync;
        }

        foreach (var loop in options.Redis is null ? [] : RedisDriver.Loops(parts))
        {
            yield return loop;
        }
    }

    /// <summary>Sends each request to its port's handler. Only the admin port pays for routing.</summary>
    private static void Dispatch(WebApplication host, Listeners listeners)
    {
        var (proxy, peer) = (host.Services.GetRequiredService<KeyProxy>(), host.Services.GetRequiredService<PeerEndpoint>());
        var replicas = host.Services.GetRequiredService<ReplicaProxy>();
        var farewell = host.Services.GetRequiredService<Farewell>();
        var ring = host.Services.GetRequiredService<LocalMember>().View.Self.Ring;
        Func<HttpContext, Task> fromClient = context =>
            context.Request.Headers[RingHeaders.Expected] is [var meant] && meant != ring
                ? context.RefuseAsync($"This pod is not of ring {meant}.")
                : proxy.HandleAsync(context, arrival: default);
        host.Use(admin => (HttpContext context) =>
        {
            var (port, ports) = (context.Connection.LocalPort, listeners.Ports);
            if (port == ports.Proxy || port == ports.Peer)
            {
                farewell.Saw(context, fromClient: port == ports.Proxy);
                return port == ports.Proxy ? farewell.CountAsync(fromClient, context) : peer.HandleAsync(context);
            }

            // Older kubelets put a slash of their own before a hook's path, and take any answer for its end.
            if (context.Request.Path.Value is ['/', '/', ..] doubled && port == ports.Admin)
            {
                context.Request.Path = new("/" + doubled.TrimStart('/'));
            }

            return port != ports.Replicas ? AdministerAsync(admin, context)
                : PreStop.IsAsked(context) ? PreStop.ServeAsync(farewell)
                : replicas.SendAsync(context);
        });

        static async Task AdministerAsync(RequestDelegate admin, HttpContext context)
        {
            await IoThreads.Leave();
            await admin(context);
        }
    }
}
