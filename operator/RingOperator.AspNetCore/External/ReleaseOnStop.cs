using Microsoft.Extensions.Hosting;

namespace RingOperator.AspNetCore;

/// <summary>
/// Releases all slots before any service stops. The server is among those, and the ring takes a closed port to hold nothing.
/// </summary>
internal sealed class ReleaseOnStop(SlotHolder holder) : IHostedLifecycleService
{
    public Task StoppingAsync(CancellationToken cancellationToken) =>
        holder.CloseAsync(cancellationToken).WaitAsync(cancellationToken);

    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
