using RingOperator.Controller.Hosting;
using RingOperator.Controller.Telemetry;
using RingOperator.Routing.Telemetry;

Func<string, string?> environment = Environment.GetEnvironmentVariable;
if (OtlpSettings.Objection(environment) is { } objection)
{
    await Console.Error.WriteLineAsync(objection);
    return 1;
}

using var traces = OtlpSettings.AreGiven(environment) ? Traces.Export(environment("POD_NAME")) : null;

// The host handles SIGTERM itself, and needs the time to release its Lease.
return await new ControllerCommand().Parse(args).InvokeAsync(new() { ProcessTerminationTimeout = null });
