using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Routing;

namespace RingOperator.Protocol.Shutdown;

/// <summary>
/// What a sidecar does between SIGTERM and its exit: it hands its vnodes over, goes on forwarding until Services have stopped
/// sending to it, and only then lets its app stop. Last it sees out the answers that it is passing on. The kubelet ends it when
/// the grace period does.
/// </summary>
internal sealed partial class GracefulShutdown(
    LocalMember local, Traffic traffic, Sessions sessions, ProtocolLimits limits, ILogger log) : IDisposable
{
    /// <summary>A table or an app that has been gone for this long is not coming back, and nor is a drain.</summary>
    private static readonly TimeSpan GoneForGood = TimeSpan.FromSeconds(10);

    private static readonly TimeSpan PeersToldAfter = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);

    private readonly TaskCompletionSource _appMayStop = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _over = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly CancellationTokenSource _killed = new();

    /// <summary>For the app's preStop hook. Anyone can call that, so only what the table says lets it end.</summary>
    public async Task AppMayStopAsync(CancellationToken cancel)
    {
        // SIGTERM comes with the hook, except to a native sidecar, or when the kubelet restarts the app alone.
        await UnlessGoneAsync(view => view.Stopping || IsOnItsWayOut(view), view => view.SourceLost, cancel);

        if (!local.View.Stopping)
        {
            await FinishOwnWorkAsync(cancel);
        }

        // A pod that is being replaced keeps its vnodes, so its gate must be shut before its app goes.
        if (local.View.Stopping || IsRestarting(local.View))
        {
            Begin();
            await _appMayStop.Task;
        }
    }

    /// <summary>Ends when the sidecar is no longer needed. It may be called twice.</summary>
    public async Task RunAsync(CancellationToken cancel)
    {
        using var kill = cancel.Register(_killed.Cancel);
        Begin();
        await _over.Task;
    }

    public void Dispose() => _killed.Dispose();

    /// <summary>It takes the table's word: an active member that holds nothing may still be given vnodes.</summary>
    private static bool IsOnItsWayOut(View view)
    {
        var isStillRoutedTo = view.IsStateless && !view.Assigned.IsEmpty && !IsRestarting(view);
        return view.MayStop() && view.Entry?.State != MemberState.Active && !isStillRoutedTo && view.HasLetGo();
    }

    private static bool IsRestarting(View view) => view is { Admitted: true, Entry.State: MemberState.Restarting };

    private void Begin()
    {
        if (local.Update(view => view.Stopping ? null : view with { StoppingSince = local.Time.GetTimestamp() }))
        {
            _ = StopAsync(_killed.Token);
        }
    }

    private async Task StopAsync(CancellationToken cancel)
    {
        try
        {
            await CloseGateAsync(cancel);
            if (local.View.Running is { } running)
            {
                await FinishWithAppAsync(running, cancel);
                _appMayStop.SetResult();
                await FinishForwardingAsync(running, cancel);
            }
        }
        catch (OperationCanceledException)
        {
            local.Update(view => view with { Closed = true });
        }
        finally
        {
            _appMayStop.TrySetResult();
            _over.SetResult();
        }
    }

    /// <summary>Drains and lingers. A table that was on its way may give the member something to hand over again.</summary>
    private async Task CloseGateAsync(CancellationToken cancel)
    {
        for (var closed = false; !closed;)
        {
            var cannotDrain = !await DrainAsync(cancel);
            if (cannotDrain && local.Update(view => view.IsExternal ? view with { Vacating = true } : null))
            {
                await local.UntilAsync(view => view.HasLetGo(), cancel);
            }

            LogLingering(log);
            await AwaitSilenceAsync(limits.Linger, cancel);
            closed = local.Update(view => cannotDrain || view.MayStop() ? view with { Closed = true } : null);
        }
    }

    /// <summary>For an app that may be stopped before its sidecar has been told anything.</summary>
    private async Task FinishOwnWorkAsync(CancellationToken cancel)
    {
        for (var start = local.Time.GetTimestamp(); KeepsSessions(start);)
        {
            await Task.Delay(PollInterval, local.Time, cancel);
        }

        await AwaitOwnAnswersAsync(cancel);
    }

    private bool KeepsSessions(long since) =>
        !sessions.AreIdleFor(limits.SessionIdle) && local.Time.GetElapsedTime(since) < limits.SessionDrain;

    /// <summary>A request without a key has no slot to tell by whether the app here has it.</summary>
    private async Task AwaitOwnAnswersAsync(CancellationToken cancel)
    {
        if (local.View.Running is { } running)
        {
            var own = running.Find(request => request.MustFinish && (request.OccupiesSlot || request.Slot < 0));
            await running.AwaitAsync(own, local.View.MaxWait, cancel);
        }
    }

    private async Task FinishWithAppAsync(RunningRequests running, CancellationToken cancel)
    {
        await AwaitOwnAnswersAsync(cancel);
        await running.ClearAsync(running.All, limits.DrainTimeout, cancel);
        await local.UntilAsync(view => view.HasLetGo(), cancel);
        if (!local.View.Assigned.IsEmpty)
        {
            // Each peer stops sending at its first refusal. One whose connection met the closing port could not be sure.
            await AwaitSilenceAsync(PeersToldAfter, cancel);
        }
    }

    /// <summary>What is left are other members' answers on their way through, which would break with this sidecar.</summary>
    private async Task FinishForwardingAsync(RunningRequests running, CancellationToken cancel)
    {
        while (running.AnyInFlight)
        {
            running.Interrupt(_ => true, overdue: false);
            await Task.Delay(PollInterval, local.Time, cancel);
        }
    }

    /// <summary>False if there is no ring any more to hand anything to, or no app to take it from.</summary>
    private async Task<bool> DrainAsync(CancellationToken cancel)
    {
        LogDraining(log);
        while (local.View is var before && !before.MayStop())
        {
            bool HasProgressed(View view) => view.MayStop() || (view.IsExternal && !view.Assigned.Equals(before.Assigned));
            if (!await UnlessGoneAsync(HasProgressed, view => view.SourceLost || view.AppGone || HasNoTaker(view), cancel))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>An app that keeps its state elsewhere had better save it than be killed while it waits for a successor.</summary>
    private bool HasNoTaker(View view) => view.IsExternal
        && (!view.Moves.Any(move => move.Source == view.Index && !move.Cancelled)
            || local.Time.GetElapsedTime(view.StoppingSince!.Value) > view.MaxWait);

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

    /// <summary>The app stays while a client's request runs, as that may come back to it as a replica's write.</summary>
    private async Task AwaitSilenceAsync(TimeSpan length, CancellationToken cancel)
    {
        var (start, stoppingSince) = (local.Time.GetTimestamp(), local.View.StoppingSince!.Value);
        bool IsSilent() => traffic.Silence >= length + (traffic.HasClientRequests ? limits.HoldTimeout : TimeSpan.Zero);

        // Requests that have nowhere else to go never fall silent: those of its own sessions, and those for a ring's last pod.
        bool IsHopeless() => (local.View.Vacating && local.Time.GetElapsedTime(start) >= length)
            || (sessions.EverUsed && local.Time.GetElapsedTime(stoppingSince) >= limits.SessionDrain + length);

        // Streams that only pass through end in the order of their slots, or all their clients would come back at one moment.
        bool IsDue(IInterruptible request) => request.OccupiesSlot
            || local.Time.GetElapsedTime(start) >= length * request.Slot / (local.View.Running!.All.Last + 1);

        traffic.RestartSilence();
        while (KeepsSessions(stoppingSince) is var keeps && (keeps || !(IsSilent() || IsHopeless())))
        {
            // Clients of streams reconnect through the Service, and so to another pod.
            local.View.Running?.Interrupt(request => IsDue(request) && !(keeps && sessions.Include(request)), overdue: false);
            await Task.Delay(PollInterval, local.Time, cancel);
        }
    }

    [LoggerMessage(LogLevel.Information, "Told to stop; waiting until this member has handed over its vnodes")]
    private static partial void LogDraining(ILogger log);

    [LoggerMessage(LogLevel.Information, "Nothing more to hand over; forwarding until requests stop coming")]
    private static partial void LogLingering(ILogger log);
}
