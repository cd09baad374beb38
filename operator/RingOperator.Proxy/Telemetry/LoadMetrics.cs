using System.Diagnostics.Metrics;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Telemetry;
using RingOperator.Proxy.Load;
using RingOperator.Routing;

namespace RingOperator.Proxy.Telemetry;

/// <summary>A member's load as one figure, for an autoscaler.</summary>
internal static class LoadMetrics
{
    public static void Observe(Meter meter, LocalMember local, LoadGauge gauge)
    {
        meter.CreateObservableGauge(
            MemberMetrics.Prefix + "open_connections",
            () => local.View.Running is { } running ? running.CountOn(running.All) : 0,
            description: "Requests and streams with a key that are open at this pod's app.");
        meter.CreateObservableGauge(
            MemberMetrics.Prefix + "app_load",
            () => Reported(local.View, gauge),
            description: "The load that the app reports for the slots that it serves.");
    }

    /// <summary>An unknown load has no series: an autoscaler would take a zero for a reason to shrink the ring.</summary>
    private static Measurement<double>[] Reported(View view, LoadGauge gauge) =>
        view is { Admitted: true, Table: { LoadSignal: LoadSignal.App } table } && gauge.Report(table).Gauge is { } report
            ? [new(report.Carried.Sum(load => load.Level))]
            : [];
}
