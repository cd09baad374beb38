using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Journaling;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Waiting;
using RingOperator.Routing;

namespace RingOperator.Protocol.Tenure;

/// <summary>
/// Tells the app of every slot that the member has gained, however that came about. The journal has a slot before the app hears
/// of it, and the gate opens only on the app's answer.
/// </summary>
internal sealed partial class Acquirer(LocalMember local, ITenureHooks app, Probation probation, ILogger log)
{
    private const int MaxCalls = 16;

    /// <summary>A call that is no longer wanted has this long to end, so that the release after it cannot overtake it.</summary>
    private static readonly TimeSpan HeadStart = TimeSpan.FromMilliseconds(250);

    private int _calls;

    public async Task RunAsync(CancellationToken cancel)
    {
        while (true)
        {
            await local.UntilAsync(view => view.IsExternal, cancel);
            var view = local.View;
            var unclaimed = view.ToAcquire().Except(SlotSet.Of(view.Claims));
            foreach (var tenancy in unclaimed.Runs.Take(MaxCalls - Volatile.Read(ref _calls)))
            {
                if (Claim.TryTake(local, tenancy.Slots, next => IsWanted(next, view.Journal.App, tenancy)) is { } claim)
                {
                    _ = AcquireAsync(claim, view.Journal.App!, tenancy, cancel);
                }
            }

            await local.ChangedAsync(view, Timeout.InfiniteTimeSpan, cancel);
        }
    }

    private static bool IsWanted(View view, string? instance, Tenancy tenancy) =>
        view.Journal.App == instance && view.MayAcquire(tenancy);

    private async Task AcquireAsync(Claim claim, string instance, Tenancy tenancy, CancellationToken cancel)
    {
        using var unwanted = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        var watching = CancelOnceUnwantedAsync(instance, tenancy, unwanted);
        try
        {
            for (var failures = 1; !await TryAsync(instance, tenancy, unwanted.Token); failures++)
            {
                await local.DelayAsync(Backoff.After(failures), unwanted.Token);
                await local.UntilAsync(_ => Volatile.Read(ref _calls) < MaxCalls, unwanted.Token);
            }
        }
        catch (OperationCanceledException)
        {
            // The journal still has the slots, so they are released or acquired again.
        }

        local.Update(view => view with { AcquireErrors = view.AcquireErrors.Remove(tenancy.Slots) });
        claim.Dispose();
        unwanted.Cancel();
        await watching;
    }

    private async Task<bool> TryAsync(string instance, Tenancy tenancy, CancellationToken cancel)
    {
        var gained = new Tenancies([tenancy]);
        Interlocked.Increment(ref _calls);
        string? problem = null;
        try
        {
            var recorded = local.UpdateDurably(view => IsWanted(view, instance, tenancy)
                ? view with { Journal = view.Journal with { Loaded = view.Loaded().With(gained) } }
                : null);
            if (!recorded)
            {
                throw new OperationCanceledException();
            }

            await app.AcquireAsync(instance, tenancy.Slots, tenancy.Epoch, cancel);
        }
        catch (HandoffException error)
        {
            problem = error.Message;
            LogFailed(log, tenancy.Slots, problem);
        }
        finally
        {
            Interlocked.Decrement(ref _calls);
        }

        probation.Note(instance, problem);
        local.Update(view => view.Journal.App != instance ? view with { }
            : problem is null ? view with { Acquired = view.Acquired.With(gained) }
            : view with { AcquireErrors = view.AcquireErrors.SetItem(tenancy.Slots, problem) });
        return problem is null;
    }

    private async Task CancelOnceUnwantedAsync(string instance, Tenancy tenancy, CancellationTokenSource unwanted)
    {
        try
        {
            await local.UntilAsync(view => !IsWanted(view, instance, tenancy), unwanted.Token);
            await local.DelayAsync(HeadStart, unwanted.Token);
            unwanted.Cancel();
        }
        catch (OperationCanceledException)
        {
            // The call has ended by itself.
        }
    }

    [LoggerMessage(LogLevel.Warning, "The app could not acquire slots {Slots}: {Cause}")]
    private static partial void LogFailed(ILogger log, SlotRange slots, string cause);
}
