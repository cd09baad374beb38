using System.Diagnostics;
using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Journaling;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Protocol.Telemetry;
using RingOperator.Protocol.Tenure;
using RingOperator.Protocol.Waiting;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Moves;

/// <summary>
/// The target's side of the moves in the table. It drives each from its copy to its cutover, and retries with backoff.
/// </summary>
internal sealed partial class MoveTarget(
    LocalMember local, IAppHooks app, IMoveSources sources, Probation probation, ProtocolLimits limits, MemberMetrics metrics,
    ILogger log)
{
    private readonly Copier _copier = new(local, app, sources);

    public async Task RunAsync(CancellationToken cancel)
    {
        var running = new KeyedTasks(cancel);
        while (true)
        {
            var view = local.View;
            var open = view.Moves.Where(move => move.Target == view.Index && view.OpenMove(move.Id) is not null).ToList();
            running.StopAllBut(open.Select(move => move.Id));
            open.ForEach(move => running.EnsureStarted(move.Id, stop => CarryOutAsync(move, view.Table!, stop)));
            await local.UntilAsync(
                next => (next.Table, next.Admitted, next.Stopping) != (view.Table, view.Admitted, view.Stopping), cancel);
        }
    }

    private async Task CarryOutAsync(Move move, RoutingTable table, CancellationToken cancel)
    {
        var (id, start) = (move.Id, local.Time.GetTimestamp());
        using var span = MoveTraces.StartMove(move, table);
        for (var failures = 0; !cancel.IsCancellationRequested && local.View.PhaseOf(id) != MovePhase.Done;)
        {
            try
            {
                if (failures > 0)
                {
                    await local.DelayAsync(Backoff.After(failures), cancel);
                }

                if (local.View.PhaseOf(id) == MovePhase.Copying)
                {
                    await ConfirmAsync(id, cancel);
                    await CopyAsync(id, cancel);
                }

                if (local.View.PhaseOf(id) == MovePhase.Copied)
                {
                    await TakeOverAsync(id, cancel);
                    failures = 0;
                }

                if (local.View.PhaseOf(id) == MovePhase.Released)
                {
                    await AwaitAcquireAsync(move, cancel);
                }

                metrics.MoveDone(local.Time.GetElapsedTime(start));
                span?.SetStatus(ActivityStatusCode.Ok);
            }
            catch (Exception error) when (!cancel.IsCancellationRequested && local.View.OpenMove(id) is not null)
            {
                ReportFailure(id, ++failures, error.Message);
                span?.SetTag("ring.move.failures", failures);
            }
            catch (Exception)
            {
                // The move has ended, and with it any interest in why this attempt did.
                span?.SetStatus(ActivityStatusCode.Error);
                await local.UntilAsync(view => view.OpenMove(id) is not null, cancel);
            }
        }
    }

    /// <summary>
    /// A replica takes writes only from members that its table connects with the vnode, so it must know of the move before this
    /// one can be primary. One that the table says is silent or behind is not asked: then the move could not wait for it.
    /// </summary>
    private async Task ConfirmAsync(string id, CancellationToken cancel)
    {
        var (view, move, _) = Find(id);
        foreach (var replica in view.Table!.OwnersOf(move.Slots.First).Remove(move.Source).Remove(move.Target))
        {
            if (view.Table.Members[replica] is { IsLive: true, Unread: null } member)
            {
                await sources.ConfirmAsync(member, id, cancel);
            }
        }
    }

    /// <summary>Ends with the source holding requests, the app here up to date, and both facts in the journal.</summary>
    private async Task CopyAsync(string id, CancellationToken cancel)
    {
        var (view, move, source) = Find(id);
        if (view.IsExternal)
        {
            probation.LetMoveThrough(view.Journal.App!);
            Advance(id, new(MovePhase.Copied, await HoldAsync(move, source, () => Task.CompletedTask, cancel)));
            return;
        }

        if (view.Table!.OwnersOf(move.Slots.First).Contains(view.Index))
        {
            // A replica has every acknowledged write already. The hold sees out the writes that ran when the cursor was taken.
            var parkedAt = move.Parks ? await _copier.TakeCursorAsync(move, source, cancel) : null;
            Advance(id, new(MovePhase.Copied, await HoldAsync(move, source, () => Task.CompletedTask, cancel), parkedAt));
            return;
        }

        using var claim = await Claim.TakeAsync(
            local, move.Slots, next => ImportsIn(next) < limits.MaxImports && next.OpenMove(id) is not null, cancel);
        (view, _, source) = Find(id);
        var instance = view.Journal.App!;
        var cursor = await _copier.CopyWhileServingAsync(move, source, instance, cancel);
        await _copier.CheckExportHookAsync(instance, move.Slots.First, cancel);
        var token = await HoldAsync(
            move, source, async () => cursor = await _copier.CatchUpAsync(move, source, instance, cursor, cancel), cancel);
        await _copier.CopyRestAsync(move, source, instance, cursor, cancel);
        Advance(id, new(MovePhase.Copied, token));
    }

    /// <summary>One that waits for its source's app makes way for others.</summary>
    private static int ImportsIn(View view) => view.Claims.Count(
        claim => view.MoveAt(claim.First) is not { } move || view.Failures.GetValueOrDefault(move.Id)?.Waiting is null);

    /// <summary>Asks while the source says "not yet". A copy that is to be parked cannot wait: its pod is going.</summary>
    /// <param name="meanwhile">Runs before each further attempt.</param>
    private async Task<string> HoldAsync(Move move, Member source, Func<Task> meanwhile, CancellationToken cancel)
    {
        using var phase = MoveTraces.StartPhase("hold");
        while (true)
        {
            try
            {
                return await sources.HoldAsync(source, move.Id, patient: !move.Parks, cancel);
            }
            catch (NotYetException notYet)
            {
                Report(new(move.Id, MovePhase.Copying, Waiting: notYet.Message));
                await local.DelayAsync(notYet.RetryAfter, cancel);
                await meanwhile();
            }
        }
    }

    /// <summary>Asks for the release. Without an answer the copy must stay, since the source may have given it.</summary>
    private async Task TakeOverAsync(string id, CancellationToken cancel)
    {
        using var phase = MoveTraces.StartPhase("release");
        var (view, move, source) = Find(id);
        var copied = view.Journal.Moves[id];
        if (await sources.ReleaseAsync(source, id, copied.Token!, cancel))
        {
            var epoch = view.Table!.Epochs[view.Table.VnodeOf(move.Slots.First)];
            var bookmark = copied.Cursor is null ? null : new Bookmark(move.Slots, epoch, copied.Cursor);
            Advance(id, new(view.IsExternal ? MovePhase.Released : MovePhase.Done), bookmark);
            return;
        }

        Advance(id, new(MovePhase.Copying));
        throw new HandoffException($"{source.Name} stopped holding requests before the cutover was complete. "
            + $"If that keeps happening, {(view.IsExternal ? "" : "give the export hook a cursor or ")}raise --cutover-timeout.");
    }

    /// <summary>The <see cref="Acquirer"/> makes the calls. Until one succeeds, the slots can go back.</summary>
    private async Task AwaitAcquireAsync(Move move, CancellationToken cancel)
    {
        using var phase = MoveTraces.StartPhase("acquire");
        bool HasAll(View view) => SlotSet.Of(move.Slots).Except(view.Acquired.Slots).IsEmpty;
        string? ErrorIn(View view) => view.AcquireErrors.FirstOrDefault(failure => failure.Key.Overlaps(move.Slots)).Value;

        string? error = null;
        await local.UntilAsync(view => (error = HasAll(view) ? null : ErrorIn(view)) is not null || HasAll(view), cancel);
        Advance(move.Id, error is null ? new(MovePhase.Done) : throw new HandoffException(error));
    }

    private void Report(MoveReport progress) => local.Update(view => view.Failures.GetValueOrDefault(progress.Id) == progress
        ? null
        : view with { Failures = view.Failures.SetItem(progress.Id, progress) });

    private void ReportFailure(string id, int attempt, string cause)
    {
        Report(new(id, MovePhase.Copying, attempt, cause));
        metrics.MoveFailed();
        LogFailed(log, id, attempt, cause);
    }

    private (View View, Move Move, Member Source) Find(string id) =>
        local.View is var view && view.OpenMove(id) is { } move
            ? (view, move, view.Table!.Members[move.Source])
            : throw new OperationCanceledException();

    /// <summary>A target that has seen the move cancelled goes no further: the operator relies on that.</summary>
    private void Advance(string id, MoveRecord record, Bookmark? bookmark = null) => local.UpdateDurably(view =>
        view.OpenMove(id) is null
            ? throw new OperationCanceledException()
            : view with
            {
                Journal = (bookmark is null ? view.Journal : view.Journal.With(bookmark)).Recording(id, record),
                Failures = record.Phase == MovePhase.Released ? view.Failures.Remove(id) : view.Failures,
            });

    [LoggerMessage(LogLevel.Warning, "Attempt {Attempt} at move {Move} failed: {Cause}")]
    private static partial void LogFailed(ILogger log, string move, int attempt, string cause);
}
