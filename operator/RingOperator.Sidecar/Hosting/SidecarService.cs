using Microsoft.Extensions.Hosting;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Shutdown;

namespace RingOperator.Sidecar.Hosting;

/// <summary>Runs the sidecar's loops, and keeps them and the server going through its shutdown.</summary>
internal sealed class SidecarService(
    IEnumerable<Func<CancellationToken, Task>> loops, GracefulShutdown shutdown, LocalMember local)
    : BackgroundService, IHostedLifecycleService
{
    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>The host calls this before it stops the server. A cancelled token stops at once, like a kill.</summary>
    public Task StoppingAsync(CancellationToken cancellationToken) =>
        ExecuteTask?.IsFaulted == true ? Task.CompletedTask : shutdown.RunAsync(cancellationToken);

    /// <summary>A stop does not wait for every loop and request, and those must not write behind it.</summary>
    public Task StoppedAsync(CancellationToken cancellationToken)
    {
        local.Halt();
        return Task.CompletedTask;
    }

    /// <summary>No loop ends by itself. If one fails the process exits, and its successor resumes from the journal.</summary>
    protected override async Task ExecuteAsync(CancellationToken stoppingToken) =>
        await await Task.WhenAny(loops.Select(loop => Task.Run(() => loop(stoppingToken), stoppingToken)));
}
