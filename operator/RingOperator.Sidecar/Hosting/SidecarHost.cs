using System.Diagnostics.Metrics;
using System.Text.Encodings.Web;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using RingOperator.Proxy;
using RingOperator.Proxy.Admin;
using RingOperator.Proxy.App;
using RingOperator.Proxy.Telemetry;
using RingOperator.Proxy.Transport;

namespace RingOperator.Sidecar.Hosting;

/// <summary>Puts a sidecar's parts behind its ports. Several can run in one process.</summary>
internal static class SidecarHost
{
    /// <summary>Stopping the result drains it first; stopping it with a cancelled token does not.</summary>
    /// <param name="configure">Adjusts the host last, for a process that embeds the sidecar.</param>
    public static WebApplication Build(SidecarOptions options, Action<WebApplicationBuilder>? configure = null)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        var parts = new SidecarParts(options);
        var listeners = new Listeners(options, parts.Key);
        builder.WebHost.UseKestrelCore().UseSockets(IoThreads.RunRequests).ConfigureKestrel(listeners.Configure);
        AddLogging(builder.Logging, options.LogLevel);
        builder.Services
            .Configure<HostOptions>(host => host.ShutdownTimeout = Timeout.InfiniteTimeSpan)
            .AddSingleton(TimeProvider.System)
            .AddSingleton(listeners)
            .AddSingleton(new ReplicaUrls(() => listeners.Ports.Replicas));
        Exporters.AddMetrics(builder.Services, options.Ring);
        parts.AddTo(builder.Services);
        configure?.Invoke(builder);

        var host = builder.Build();
        if (RequestTraces.AreOn)
        {
            Trace(host, listeners);
        }

        Dispatch(host, listeners);
        MapAdminRoutes(host);
        return host;
    }

    /// <summary>The ports of a sidecar that has started.</summary>
    public static SidecarPorts PortsOf(WebApplication host) => host.Services.GetRequiredService<Listeners>().Ports;

    private static void AddLogging(ILoggingBuilder logging, LogLevel least) => logging
        .SetMinimumLevel(least)
        .AddFilter("Microsoft", level => level >= LogLevel.Warning && level >= least)
        .AddFilter("Microsoft.AspNetCore.Hosting.Diagnostics", LogLevel.None)
        .AddJsonConsole(console =>
        {
            (console.UseUtcTimestamp, console.TimestampFormat) = (true, "O");
            console.JsonWriterOptions = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
        })
        .Services.AddSingleton(parts => parts.GetRequiredService<ILoggerFactory>().CreateLogger("RingOperator.Sidecar"));

    private static void Trace(WebApplication host, Listeners listeners) => host.Use((context, next) =>
    {
        var (port, ports) = (context.Connection.LocalPort, listeners.Ports);
        var name = port == ports.Proxy ? "proxy" : port == ports.Peer ? "peer" : "replicas";
        return port == ports.Admin ? next(context) : RequestTraces.InSpanAsync(context, next, name);
    });

    /// <summary>Sends each request to its port's handler. Only the admin port pays for routing.</summary>
    private static void Dispatch(WebApplication host, Listeners listeners)
    {
        var handlers = host.Services.GetRequiredService<PortHandlers>();
        host.Use(adminRoutes => (HttpContext context) =>
        {
            var (port, ports) = (context.Connection.LocalPort, listeners.Ports);
            return port == ports.Proxy ? handlers.FromClientAsync(context)
                : port == ports.Peer ? handlers.FromPeerAsync(context)
                : port == ports.Replicas ? handlers.FromOwnPodAsync(context)
                : PortHandlers.FromAdminAsync(context, adminRoutes);
        });
    }

    private static void MapAdminRoutes(WebApplication host)
    {
        var admin = host.Services.GetRequiredService<AdminEndpoints>();
        admin.Observe(host.Services.GetRequiredService<Meter>());
        host.UseRouting();
        admin.Map(host);
        host.MapPrometheusScrapingEndpoint();
    }
}
