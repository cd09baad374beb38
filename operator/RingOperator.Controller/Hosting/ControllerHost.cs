using System.Text.Encodings.Web;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using OpenTelemetry.Metrics;
using RingOperator.Controller.Admission;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Page;
using RingOperator.Controller.Telemetry;

namespace RingOperator.Controller.Hosting;

/// <summary>Wires the operator together. Hosts share nothing, so one process can run several.</summary>
internal static class ControllerHost
{
    /// <summary>Enough for the four conditions of 2,000 rings.</summary>
    private const int MaxSeriesPerMetric = 8000;

    public static WebApplication Build(ControllerOptions options)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            if (options.Address is null)
            {
                kestrel.ListenAnyIP(options.Port);
            }
            else
            {
                kestrel.Listen(options.Address, options.Port);
            }
        });
        AddLogging(builder.Logging, options);

        var metrics = new RingMetrics(TimeProvider.System);
        builder.Services
            .AddRoutingCore()
            .AddSingleton(options)
            .AddSingleton(TimeProvider.System)
            .AddSingleton(_ => metrics)
            .AddSingleton(_ => new ApiClient(options.Cluster))
            .AddSingleton(services => services.GetRequiredService<ILoggerFactory>().CreateLogger("RingOperator"))
            .AddSingleton(options.Watches)
            .AddSingleton<ClusterCache>()
            .AddWebhook(options)
            .AddHostedService<ControllerService>()
            .AddPage(options)
            .AddOpenTelemetry().WithMetrics(meters => meters
                .AddMeter(RingMetrics.MeterName)
                .AddView(instrument => metrics.Owns(instrument)
                    ? new() { CardinalityLimit = MaxSeriesPerMetric }
                    : MetricStreamConfiguration.Drop)
                .AddPrometheusExporter(exporter =>
                {
                    exporter.ScrapeResponseCacheDurationMilliseconds = 0;
                    exporter.ScopeInfoEnabled = exporter.TargetInfoEnabled = false;
                }));

        var app = builder.Build();
        var cache = app.Services.GetRequiredService<ClusterCache>();
        var trust = app.Services.GetService<WebhookTrust>();
        app.MapGet("/healthz", context => context.Response.WriteAsync("ok\n"));
        app.MapGet("/readyz", context =>
        {
            var lack = string.Join(", ", cache.Unsynced) is { Length: > 0 } awaited ? $"Not yet listed: {awaited}."
                : trust is { IsTrusted: false } ? "The API server does not trust this replica's webhook yet."
                : null;
            context.Response.StatusCode = lack is null ? StatusCodes.Status200OK : StatusCodes.Status503ServiceUnavailable;
            return context.Response.WriteAsync(lack is null ? "ok\n" : $"{lack} The log says why.\n");
        });
        app.MapPrometheusScrapingEndpoint();
        return app;
    }

    /// <summary>Services stop in the reverse of this order, so the webhook outlasts the controller's lingering.</summary>
    private static IServiceCollection AddWebhook(this IServiceCollection services, ControllerOptions options) =>
        options.Webhook is not { } webhook ? services : services
            .AddSingleton<RemovalGate>()
            .AddSingleton(provider => new WebhookTrust(
                provider.GetRequiredService<ApiClient>(),
                webhook,
                options.Lease with { Name = options.Identity },
                provider.GetRequiredService<TimeProvider>(),
                provider.GetRequiredService<ILogger>()))
            .AddHostedService(provider => new WebhookServer(
                options.Address,
                webhook.Port,
                provider.GetRequiredService<WebhookTrust>(),
                provider.GetRequiredService<RemovalGate>(),
                provider.GetRequiredService<ClusterCache>().Synced,
                provider.GetRequiredService<ILoggerFactory>()));

    private static IServiceCollection AddPage(this IServiceCollection services, ControllerOptions options) =>
        options.PagePort is { } port
            ? services.AddHostedService(provider => ActivatorUtilities.CreateInstance<PageServer>(provider, port))
            : services;

    private static void AddLogging(ILoggingBuilder logging, ControllerOptions options)
    {
        logging.SetMinimumLevel(options.LogLevel);
        logging.AddFilter("Microsoft", options.LogLevel > LogLevel.Warning ? options.LogLevel : LogLevel.Warning);
        if (options.Log is not null)
        {
            logging.AddProvider(options.Log);
            return;
        }

        logging.AddJsonConsole(console =>
        {
            (console.UseUtcTimestamp, console.TimestampFormat) = (true, "O");
            console.JsonWriterOptions = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
        });
    }
}
