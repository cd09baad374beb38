using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using RingOperator.Routing;

namespace RingOperator.Sidecar;

/// <summary>
/// What a sidecar does between SIGTERM and its exit: it hands its vnodes over, goes on forwarding until Services have stopped
/// sending to it, and only then lets its app stop. The kubelet ends it when the grace period does.
/// </summary>
internal sealed partial class Farewell(LocalMember local, SidecarOptions options, ILogger log) : IDisposable
{
    /// <summary>A table or an app that has been gone for this long is not coming back, and nor is a drain.</summary>
    private static readonly TimeSpan GoneForGood = TimeSpan.FromSeconds(10);

    private static readonly TimeSpan PeersToldAfter = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);

    private readonly TaskCompletionSource _over = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly CancellationTokenSource _killed = new();
    private long _lastRequest;
    private int _clientRequests;

    /// <summary>
    /// Runs a client's request. The app stays until they have ended, as one may come back to it as a replica's write.
    /// </summary>
    public async Task CountAsync<T>(Func<T, Task> handle, T request)
    {
        Interlocked.Increment(ref _clientRequests);
        try
        {
            await handle(request);
        }
        finally
        {
            Interlocked.Decrement(ref _clientRequests);
        }
    }

    /// <summary>Notes a request to the proxy or the peer port. True if its sender should not use the connection again.</summary>
    public bool Note(bool fromClient)
    {
        var view = local.View;
        if (!view.Stopping || !(fromClient || view.MayStop()))
        {
            return false;
        }

        // A member that is only restarting keeps its vnodes, so its peers fall silent only once it refuses them.
        if (fromClient || view.Due.IsEmpty || view.Closed)
        {
            Volatile.Write(ref _lastRequest, local.Time.GetTimestamp());
        }

        return true;
    }

    public void Saw(HttpContext context, bool fromClient)
    {
        if (!Note(fromClient))
        {
            return;
        }

        // A Service steers new connections only. Closing after an answer is the one way that no client can lose a request by.
        if (HttpProtocol.IsHttp2(context.Request.Protocol))
        {
            // A peer could not send a stream again that crossed with the GOAWAY, and it will stop sending by its table anyway.
            (fromClient ? context.Features.Get<IConnectionLifetimeNotificationFeature>() : null)?.RequestClose();
            return;
        }

        context.Response.OnStarting(() =>
        {
            if (context.Response.StatusCode != StatusCodes.Status101SwitchingProtocols)
            {
                context.Response.Headers.Connection = "close";
            }

            return Task.CompletedTask;
        });
    }

    /// <summary>For the app's preStop hook. Anyone can call that, so only what the table says lets it end.</summary>
    public async Task AppMayStopAsync(CancellationToken cancel)
    {
        // SIGTERM comes with the hook, except to a native sidecar, or when the kubelet restarts the app alone. Without it, the
        // table must say that the member is on its way out: one that holds nothing may otherwise still be given vnodes.
        await UnlessGoneAsync(
            view => view.Stopping || (view.MayStop() && view.Entry?.State != MemberState.Active
                && (view.Table?.Driver != HandoffDriver.None || view.Due.IsEmpty || IsRestarting(view))),
            view => view.SourceLost,
            cancel);

        // A pod that is being replaced keeps its vnodes, so its gate must be shut before its app goes.
        if (local.View.Stopping || IsRestarting(local.View))
        {
            await RunAsync(CancellationToken.None);
        }

        static bool IsRestarting(View view) => view is { Admitted: true, Entry.State: MemberState.Restarting };
    }

    /// <summary>Ends when the app is no longer needed. It may be called twice.</summary>
    public async Task RunAsync(CancellationToken cancel)
    {
        using var kill = cancel.Register(_killed.Cancel);
        if (local.Update(view => view.Stopping ? null : view with { Stopping = true }))
        {
            await CloseAsync(_killed.Token);
            _over.SetResult();
        }

        await _over.Task;
    }

    public void Dispose() => _killed.Dispose();

    private async Task CloseAsync(CancellationToken cancel)
    {
        try
        {
            // A table that was on its way may give the member something to hand over after all.
            bool hopeless;
            do
            {
                hopeless = !await DrainAsync(cancel);
                LogLingering(log);
                await QuietAsync(options.Linger, cancel);
            }
            while (!local.Update(view => hopeless || view.MayStop() ? view with { Closed = true } : null));

            if (local.View.Running is not { } running)
            {
                return;
            }

            var closed = local.Time.GetTimestamp();
            await running.ClearAsync(running.All, options.Limits.DrainTimeout, cancel);
            if (!local.View.Due.IsEmpty)
            {
                // Each peer stops sending at its first refusal. One whose connection met the closing port could not be sure.
                await QuietAsync(PeersToldAfter, cancel);
            }

            while (running.AnyInFlight && local.Time.GetElapsedTime(closed) < options.Limits.DrainTimeout)
            {
                await Task.Delay(PollInterval, local.Time, cancel);
            }

            // The server would wait for these for as long as they last.
            running.Interrupt(_ => true, overdue: true);
        }
        catch (OperationCanceledException)
        {
            local.Update(view => view with { Closed = true });
        }
    }

    /// <summary>False if there is no ring any more to hand anything to, or no app to take it from.</summary>
    private Task<bool> DrainAsync(CancellationToken cancel)
    {
        LogDraining(log);
        return UnlessGoneAsync(view => view.MayStop(), view => view.SourceLost || view.AppGone, cancel);
    }

    /// <summary>Waits for the condition. False if what it depends on has been gone for good before that.</summary>
    private async Task<bool> UnlessGoneAsync(Func<View, bool> condition, Func<View, bool> isGone, CancellationToken cancel)
    {
        while (!condition(local.View))
        {
            await local.UntilAsync(view => condition(view) || isGone(view), cancel);
            if (!await local.UntilAsync(view => condition(view) || !isGone(view), GoneForGood, cancel))
            {
                return false;
            }
        }

        return true;
    }

    private async Task QuietAsync(TimeSpan length, CancellationToken cancel)
    {
        Volatile.Write(ref _lastRequest, local.Time.GetTimestamp());
        while (local.Time.GetElapsedTime(Volatile.Read(ref _lastRequest)) is var quiet
            && quiet < length + (Volatile.Read(ref _clientRequests) > 0 ? options.Limits.HoldTimeout : TimeSpan.Zero))
        {
            // Clients of streams reconnect through the Service, and so to another pod.
            local.View.Running?.Interrupt(_ => true, overdue: false);
            await Task.Delay(PollInterval, local.Time, cancel);
        }
    }

    [LoggerMessage(LogLevel.Information, "Told to stop; waiting until this member has handed over its vnodes")]
    private static partial void LogDraining(ILogger log);

    [LoggerMessage(LogLevel.Information, "Nothing more to hand over; forwarding until requests stop coming")]
    private static partial void LogLingering(ILogger log);
}
