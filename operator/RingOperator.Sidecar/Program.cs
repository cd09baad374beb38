using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using RingOperator.Proxy.Transport;
using RingOperator.Routing.Telemetry;
using RingOperator.Sidecar.Hosting;

IoThreads.RunCompletions();
var command = SidecarCommand.Create(Environment.GetEnvironmentVariable, async options =>
{
    using var traces = OtlpSettings.AreGiven(Environment.GetEnvironmentVariable) ? Exporters.ExportTraces(options) : null;
    await using var host = SidecarHost.Build(options);
    try
    {
        await host.StartAsync();
    }
    catch (IOException error)
    {
        await Console.Error.WriteLineAsync(error.Message);
        return 1;
    }

    var ports = SidecarHost.PortsOf(host);
    LogListening(host.Services.GetRequiredService<ILogger>(), ports.Proxy, ports.Peer, ports.Admin, ports.Replicas);
    await host.WaitForShutdownAsync();
    return host.Services.GetServices<IHostedService>().OfType<SidecarService>().Single().ExecuteTask!.IsFaulted ? 1 : 0;
});

// The host handles SIGTERM, and may take the pod's whole grace period over it.
return await command.Parse(args).InvokeAsync(new() { ProcessTerminationTimeout = null });

internal sealed partial class Program
{
    [LoggerMessage(LogLevel.Information, "Listening on ports {Proxy} (proxy), {Peer} (peer), {Admin} (admin) and {Replicas}")]
    private static partial void LogListening(ILogger log, int proxy, int peer, int admin, int replicas);
}
