using System.Diagnostics.Metrics;
using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;
using RingOperator.Protocol.Telemetry;

namespace RingOperator.Sidecar.Hosting;

/// <summary>Takes the parts' metrics and spans out of the process, through OpenTelemetry.</summary>
internal static class Exporters
{
    /// <summary>The SDK sets memory aside for this many, and by default for 2,000.</summary>
    private const int MaxSeriesPerMetric = 16;

    /// <summary>Exports this process's spans as the OTEL_ variables say, until the result is disposed.</summary>
    public static TracerProvider ExportTraces(SidecarOptions options) => Sdk.CreateTracerProviderBuilder()
        .SetResourceBuilder(ResourceBuilder.CreateEmpty()
            .AddService("ring-sidecar", serviceInstanceId: options.PodName is "" ? null : options.PodName)
            .AddAttributes([new("ring.namespace", options.Namespace), new("ring.name", options.Ring)])
            .AddEnvironmentVariableDetector())
        .AddSource(MoveTraces.Source.Name)
        .AddOtlpExporter()
        .Build();

    public static void AddMetrics(IServiceCollection services, string ring)
    {
        var meter = new Meter(MemberMetrics.MeterName);
        services.AddSingleton(_ => meter).AddOpenTelemetry().WithMetrics(metrics => metrics
            .AddMeter(MemberMetrics.MeterName)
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
}
