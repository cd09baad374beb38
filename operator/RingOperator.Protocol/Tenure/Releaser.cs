using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Journaling;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Protocol.Waiting;
using RingOperator.Routing;

namespace RingOperator.Protocol.Tenure;

/// <summary>
/// Has the app save slots and let go of them: for a move when its source asks, and by itself for those that the member has
/// no right to any more. A slot leaves the journal only on the app's answer.
/// </summary>
internal sealed partial class Releaser(LocalMember local, ITenureHooks app, ProtocolLimits limits, ILogger log)
{
    public static readonly TimeSpan AskAgain = TimeSpan.FromSeconds(1);

    private static readonly TimeSpan AskAgainWithStreams = TimeSpan.FromSeconds(5);

    /// <summary>When the app last said "not yet" to a member that is vacating, and for how long.</summary>
    private volatile Respite? _respite;

    /// <summary>The least pause after a "not yet". Each attempt ends the slots' streams, whose clients get some peace.</summary>
    public static TimeSpan PauseFor(RunningRequests? running, SlotRange slots) =>
        slots.Last <= running?.All.Last && running.CountOn(slots) > 0 ? AskAgainWithStreams : AskAgain;

    public async Task RunAsync(CancellationToken cancel)
    {
        while (true)
        {
            await local.UntilAsync(view => !view.Loaded().IsEmpty && view.Journal.App is not null, cancel);
            var view = local.View;
            var resting = _respite is { } last && local.Time.GetElapsedTime(last.Since) < last.Length;
            foreach (var slots in CallsFor(view).Where(slots => !(resting && IsPatient(view, slots))))
            {
                if (Claim.TryTake(local, slots, next => IsForfeit(next, slots)) is { } claim)
                {
                    _ = ForfeitAsync(claim, slots, cancel);
                }
            }

            await local.ChangedAsync(view, resting ? AskAgain / 4 : Timeout.InfiniteTimeSpan, cancel);
        }
    }

    /// <summary>For a source that holds requests for the slots, and has none running.</summary>
    /// <returns>Null once the app has let go; else how long it asks to be left alone.</returns>
    public async Task<TimeSpan?> HandOverAsync(SlotRange slots, bool force, CancellationToken cancel)
    {
        using var claim = await Claim.TakeAsync(local, slots, _ => true, cancel);
        return local.View.Loaded().Overlaps(slots) ? await ReleaseAsync(slots, force) : null;
    }

    /// <summary>As few as can be. A member that loses everything makes one call, however scattered its slots are.</summary>
    private static IEnumerable<SlotRange> CallsFor(View view)
    {
        var forfeit = view.ToRelease();
        if (forfeit.IsEmpty)
        {
            return [];
        }

        var spared = view.Loaded().Slots.Except(forfeit).Union(view.ToAcquire().Slots).Union(SlotSet.Of(view.Claims));
        return SlotSet.Of(new SlotRange(0, KeySlot.MaxSlots)).Except(spared).Ranges
            .Select(gap => forfeit.Intersect(SlotSet.Of(gap)).Ranges)
            .Where(ranges => !ranges.IsEmpty)
            .Select(ranges => new SlotRange(ranges[0].First, ranges[^1].Last));
    }

    /// <summary>Some of the slots are loaded, and none of those may stay so.</summary>
    private static bool IsForfeit(View view, SlotRange slots) =>
        view.Loaded().Overlaps(slots) && !view.Loaded().Except(view.ToRelease()).Overlaps(slots);

    /// <summary>It ends at a "not yet", so that the slots are served until the app is asked again.</summary>
    private async Task ForfeitAsync(Claim claim, SlotRange slots, CancellationToken cancel)
    {
        using (claim)
        {
            for (var failures = 1; IsForfeit(local.View, slots) && !await TryForfeitAsync(slots, cancel); failures++)
            {
                var patient = IsPatient(local.View, slots);
                await local.UntilAsync(
                    view => !IsForfeit(view, slots) || patient != IsPatient(view, slots), Backoff.After(failures), cancel);
            }

            local.Update(view => view with { DropError = null });
        }
    }

    /// <summary>False if it failed. An app that is not done yet has not.</summary>
    private async Task<bool> TryForfeitAsync(SlotRange slots, CancellationToken cancel)
    {
        try
        {
            var (patient, least) = (IsPatient(local.View, slots), PauseFor(local.View.Running, slots));
            var isQuiet = await EndRequestsAsync(slots, patient, cancel);
            if ((isQuiet || !patient ? await ReleaseAsync(slots, force: !patient) : TimeSpan.Zero) is { } asked)
            {
                _respite = new(local.Time.GetTimestamp(), asked > least ? asked : least);
            }

            return true;
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            local.Update(view => view with { DropError = error.Message });
            LogFailed(log, slots, error.Message);
            return false;
        }
    }

    /// <summary>Without a lease there is no time to wait for them, not even for those that have been cut.</summary>
    private async Task<bool> EndRequestsAsync(SlotRange slots, bool patient, CancellationToken cancel)
    {
        var view = local.View;
        if (view.HasLostLease() || view.Running is not { } running || slots.Last > running.All.Last)
        {
            view.Running?.Interrupt(request => request.OccupiesSlot && slots.Contains(request.Slot), overdue: true);
            return true;
        }

        return (!patient || await running.AwaitAsync(running.MustFinishOn(slots), AskAgain, cancel))
            && await running.ClearAsync(slots, limits.DrainTimeout, cancel, spare: patient);
    }

    private bool IsPatient(View view, SlotRange slots) =>
        view.StoppingSince is { } since && local.Time.GetElapsedTime(since) < view.MaxWait && !view.Trespasses(slots);

    /// <summary>
    /// The slots must be under a claim. A call is seen to its end, or the app could still be at it when the next arrives. Only
    /// one that must make way for a forced call is broken off.
    /// </summary>
    private async Task<TimeSpan?> ReleaseAsync(SlotRange slots, bool force)
    {
        var (instance, range) = (local.View.Journal.App!, SlotSet.Of(slots));
        TimeSpan? notYet = null;
        try
        {
            async Task CallAsync(CancellationToken cancel) => notYet = await app.ReleaseAsync(instance, slots, force, cancel);
            if (!await local.RunUnlessAsync(view => !force && view.Due.IsEmpty, CallAsync, CancellationToken.None))
            {
                throw new HandoffException($"{local.View.Self.Name} lost its right to the slots during their release.");
            }
        }
        catch
        {
            // It may have let go of any of them, and must confirm them again before it gets a request.
            local.Update(view => view with { Acquired = view.Acquired.Except(range) });
            throw;
        }

        if (notYet is not null && !force)
        {
            return notYet;
        }

        if (notYet is not null)
        {
            LogOverruled(log, slots);
        }

        local.Update(view => view with
        {
            Journal = view.Journal with { Loaded = view.Loaded().Except(range) },
            Acquired = view.Acquired.Except(range),
        });
        return null;
    }

    [LoggerMessage(LogLevel.Warning, "The app could not release slots {Slots}: {Cause}")]
    private static partial void LogFailed(ILogger log, SlotRange slots, string cause);

    [LoggerMessage(LogLevel.Warning, "The app answered \"not yet\" for slots {Slots}, which cannot wait and are taken from it")]
    private static partial void LogOverruled(ILogger log, SlotRange slots);

    private sealed record Respite(long Since, TimeSpan Length);
}
