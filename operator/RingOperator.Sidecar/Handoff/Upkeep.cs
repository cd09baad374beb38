using Microsoft.Extensions.Logging;
using RingOperator.Routing;

namespace RingOperator.Sidecar;

/// <summary>A member's standing duties besides its moves. Each runs until it is cancelled.</summary>
internal sealed partial class Upkeep(LocalMember local, IAppHooks app, SidecarLimits limits, ILogger log)
{
    private static readonly TimeSpan ProbeInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan VolumeInterval = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan FailedProbeInterval = TimeSpan.FromMilliseconds(200);

    /// <summary>
    /// Notices an app that has restarted or stopped answering. Safety does not rest on how soon: see <see cref="IAppHooks"/>.
    /// </summary>
    public async Task WatchAppAsync(CancellationToken cancel)
    {
        while (true)
        {
            await local.UntilAsync(view => view.Table?.Driver != HandoffDriver.None, cancel);
            try
            {
                local.SawApp(await app.InstanceAsync(cancel));
            }
            catch (Exception error) when (!cancel.IsCancellationRequested)
            {
                var gone = NotSentException.In(error) is not null;
                if (local.Update(
                    view => view.AppError == error.Message ? null : view with { AppError = error.Message, AppGone = gone }))
                {
                    LogAppFailing(log, error.Message);
                }
            }

            await local.UntilAsync(_ => false, local.View.AppError is null ? ProbeInterval : FailedProbeInterval, cancel);
        }
    }

    /// <summary>Notices a volume that has filled up, or has room again.</summary>
    public async Task WatchVolumeAsync(CancellationToken cancel)
    {
        while (true)
        {
            local.CheckVolume();
            await local.UntilAsync(_ => false, VolumeInterval, cancel);
        }
    }

    /// <summary>Has the app delete the slots that the table has given to others.</summary>
    public async Task DropSurplusAsync(CancellationToken cancel)
    {
        for (var failures = 0; ;)
        {
            await local.UntilAsync(view => NextSurplus(view) is not null, cancel);
            try
            {
                if (NextSurplus(local.View) is { } slots)
                {
                    await DropAsync(slots, cancel);
                    failures = 0;
                }
            }
            catch (Exception error) when (!cancel.IsCancellationRequested)
            {
                local.Update(view => view with { DropError = error.Message });
                LogDropFailed(log, error.Message);
                await local.UntilAsync(_ => false, SidecarLimits.Backoff(++failures), cancel);
            }
        }
    }

    /// <summary>
    /// Confirms, for each table that fences this member, that its last requests have ended: the proof that a failover waits for.
    /// </summary>
    public async Task ConfirmFencesAsync(CancellationToken cancel)
    {
        while (true)
        {
            await local.UntilAsync(view => view.Entry?.State == MemberState.Down && view.FencedAt != view.Generation, cancel);
            var view = local.View;
            var quiet = true;
            foreach (var vnode in view.FencedVnodes())
            {
                // A later table may have opened the vnode again, and its requests must be left alone.
                quiet = quiet && local.View.Table == view.Table
                    && await view.Running!.ClearAsync(view.Table!.SlotsOf(vnode), limits.DrainTimeout, cancel);
            }

            local.Update(next => quiet ? next with { FencedAt = view.Generation } : null);
        }
    }

    private static SlotRange? NextSurplus(View view) =>
        view.Surplus.Ranges.Where(range => !view.IsClaimed(range)).Cast<SlotRange?>().FirstOrDefault();

    private async Task DropAsync(SlotRange slots, CancellationToken cancel)
    {
        using var claim = await Claim.TryTakeAsync(local, slots, view => view.Surplus.Ranges.Contains(slots), cancel);
        if (claim is not null)
        {
            await app.DropAsync(local.View.Journal.App!, slots, cancel);
            local.Update(view => view with
            {
                Journal = view.Journal with { Stored = view.Journal.Stored.Except(new([slots])).Union(view.Due) },
                DropError = null,
            });
        }
    }

    [LoggerMessage(LogLevel.Warning, "The app does not answer its instance hook: {Cause}")]
    private static partial void LogAppFailing(ILogger log, string cause);

    [LoggerMessage(LogLevel.Warning, "The app could not drop slots that it no longer owns: {Cause}")]
    private static partial void LogDropFailed(ILogger log, string cause);
}
