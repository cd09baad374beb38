using System.Diagnostics;
using OpenTelemetry;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Decisions;

namespace RingOperator.Controller.Telemetry;

/// <summary>The operator's spans: one for each step. An error's text may quote an app, so it is left to the log.</summary>
internal static class Traces
{
    private static readonly ActivitySource Source = new("RingOperator.Controller");

    /// <summary>Exports this process's spans as the OTEL_ variables say, until the result is disposed.</summary>
    public static TracerProvider Export(string? pod) => Sdk.CreateTracerProviderBuilder()
        .SetResourceBuilder(
            ResourceBuilder.CreateEmpty().AddService("ring-operator", serviceInstanceId: pod).AddEnvironmentVariableDetector())
        .AddSource(Source.Name)
        .AddOtlpExporter()
        .Build();

    /// <summary>Null while traces are off.</summary>
    public static Activity? StartStep(ObjectKey ring) =>
        Source.StartActivity("reconcile")?.SetTag("ring.namespace", ring.Namespace).SetTag("ring.name", ring.Name);

    /// <summary>Adds to the running step's span.</summary>
    public static void TableWritten(Decision decision) => Activity.Current
        ?.SetTag("ring.table.generation", decision.Table!.Generation)
        .SetTag("ring.moves.in_flight", decision.Table.Moves.Length)
        .SetTag("ring.moves.committed", decision.Figures?.MovesCommitted)
        .SetTag("ring.moves.given_up", decision.Figures?.MovesGivenUp);
}
