using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Admission;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Reconciling;
using RingOperator.Controller.Telemetry;

namespace RingOperator.Controller.Hosting;

/// <summary>The operator's life: fill the caches, then stand for leader until told to stop.</summary>
internal sealed class ControllerService(
    ControllerOptions options,
    ApiClient api,
    ClusterCache cache,
    RingMetrics metrics,
    TimeProvider time,
    ILogger log,
    WebhookTrust? trust = null) : BackgroundService
{
    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        // No part ends by itself. If one does, the operator ends too, and does not limp on as a leader that cannot see.
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(stoppingToken);
        using var stopWatching = new CancellationTokenSource();
        var events = new EventRecorder(api, options.Identity, time, log);
        List<Task> parts = [cache.RunAsync(stopWatching.Token), events.RunAsync(stop.Token), StandAsync(events, stop.Token)];
        if (trust is not null)
        {
            parts.Add(trust.RunAsync(stop.Token));
        }

        await Task.WhenAny(parts);
        await stop.CancelAsync();

        // The Lease is given up meanwhile. The drain that evicts this replica is also asking its webhook about members.
        await Task.Delay(options.Webhook?.Linger ?? TimeSpan.Zero, time, CancellationToken.None);
        await stopWatching.CancelAsync();
        try
        {
            await Task.WhenAll(parts);
        }
        catch (Exception) when (stoppingToken.IsCancellationRequested)
        {
            // Asked to stop.
        }
    }

    private async Task StandAsync(EventRecorder events, CancellationToken stop)
    {
        await cache.Synced.WaitAsync(stop);
        await new LeaderElection(api, options.Lease, options.Identity, options.LeaseTiming, time, log).RunAsync(
            async ended =>
            {
                using var term = new LeaderTerm(cache, api, events, metrics, time, log);
                await term.RunAsync(ended);
            },
            stop);
    }
}
