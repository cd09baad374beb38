using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Kubernetes;
using RingOperator.InMemory.Pods;
using RingOperator.Proxy.Keys;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Examples.Tests;

/// <summary>An example's process on a port of loopback, with a real sidecar in the test's own.</summary>
internal sealed class ProcessPod(LocalProcess app, int port, string? key) : IPod
{
    private readonly DirectoryInfo _state = Directory.CreateTempSubdirectory("ring-pod-");
    private WebApplication? _sidecar;

    public IPAddress Address => IPAddress.Loopback;

    public SidecarPorts Ports { get; private set; } = new(0, 0, 0, 0);

    public async Task StartAsync(ObjectMeta pod, string ring, Uri api)
    {
        var options = new SidecarOptions(ring, pod.Key.Namespace)
        {
            PodName = pod.Key.Name,
            PodUid = pod.Uid,
            App = new($"http://127.0.0.1:{port}"),
            Keys = key is null ? [] : [KeySource.Parse(key)],
            StateDir = _state.FullName,
            ApiServer = api,
            Bind = IPAddress.Loopback,
            Ports = Ports,
            Linger = TimeSpan.FromSeconds(1),
        };
        _sidecar = SidecarHost.Build(options, builder => builder.Logging.ClearProviders());
        await _sidecar.StartAsync();
        Ports = SidecarHost.PortsOf(_sidecar);
    }

    public async Task StopAsync(CancellationToken kill)
    {
        await _sidecar!.StopAsync(kill);
        await app.SignalAsync(kill.IsCancellationRequested ? "KILL" : "TERM");
    }

    public async ValueTask DisposeAsync()
    {
        await (_sidecar?.DisposeAsync() ?? ValueTask.CompletedTask);
        await app.DisposeAsync();
        _state.Delete(recursive: true);
    }
}
