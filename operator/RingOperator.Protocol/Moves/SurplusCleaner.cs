using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Waiting;
using RingOperator.Routing;

namespace RingOperator.Protocol.Moves;

/// <summary>Has the app delete the slots that the table has given to others.</summary>
internal sealed partial class SurplusCleaner(LocalMember local, IAppHooks app, ILogger log)
{
    public async Task RunAsync(CancellationToken cancel)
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
                await local.DelayAsync(Backoff.After(++failures), cancel);
            }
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
                Journal = view.Journal with { Stored = view.Journal.Stored.Except(new([slots])).Union(view.Assigned) },
                DropError = null,
            });
        }
    }

    [LoggerMessage(LogLevel.Warning, "The app could not drop slots that it no longer owns: {Cause}")]
    private static partial void LogDropFailed(ILogger log, string cause);
}
