using Microsoft.Extensions.Logging;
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

    /// <summary>With this many ranges being retried, no other would fare better.</summary>
    private const int MaxFailing = 256;

    private int _calls;

    public async Task RunAsync(CancellationToken cancel)
    {
        while (true)
        {
            await local.UntilAsync(view => view.IsExternal, cancel);
            var view = local.View;
            var room = Math.Min(MaxCalls - Volatile.Read(ref _calls), MaxFailing - view.AcquireErrors.Count);
            foreach (var tenancy in room > 0 ? view.ToAcquire().Except(SlotSet.Of(view.Claims)).Runs.Take(room) : [])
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

    /// <summary>If it is broken off, the journal still has the slots, so they are released or acquired again.</summary>
    private async Task AcquireAsync(Claim claim, string instance, Tenancy tenancy, CancellationToken cancel)
    {
        using (claim)
        {
            await local.RunUnlessAsync(view => !IsWanted(view, instance, tenancy), RetryAsync, cancel);
            local.Update(view => view with { AcquireErrors = view.AcquireErrors.Remove(tenancy.Slots) });
        }

        async Task RetryAsync(CancellationToken unwanted)
        {
            for (var failures = 1; !await TryAsync(instance, tenancy, unwanted); failures++)
            {
                await local.DelayAsync(Backoff.After(failures), unwanted);
                await local.UntilAsync(_ => Volatile.Read(ref _calls) < MaxCalls, unwanted);
            }
        }
    }

    /// <summary>False if it is to be tried again.</summary>
    private async Task<bool> TryAsync(string instance, Tenancy tenancy, CancellationToken cancel)
    {
        Interlocked.Increment(ref _calls);
        string? problem = null;
        try
        {
            if (!local.UpdateDurably(view => IsWanted(view, instance, tenancy) ? Recording(view, tenancy) : null))
            {
                return true;
            }

            await app.AcquireAsync(instance, tenancy.Slots, tenancy.Epoch, cancel);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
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
            : problem is null ? view with { Acquired = view.Acquired.With(new([tenancy])) }
            : view with { AcquireErrors = view.AcquireErrors.SetItem(tenancy.Slots, problem) });
        return problem is null;
    }

    /// <summary>One write of the journal serves all that are to be acquired now.</summary>
    private static View Recording(View view, Tenancy tenancy) => view.Loaded().Covers(tenancy)
        ? view
        : view with { Journal = view.Journal with { Loaded = view.Loaded().With(view.ToAcquire()) } };

    [LoggerMessage(LogLevel.Warning, "The app could not acquire slots {Slots}: {Cause}")]
    private static partial void LogFailed(ILogger log, SlotRange slots, string cause);
}
