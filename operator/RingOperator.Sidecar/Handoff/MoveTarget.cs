using System.Diagnostics;
using Microsoft.Extensions.Logging;
using RingOperator.Routing;

namespace RingOperator.Sidecar;

/// <summary>
/// The target's side of the moves in the table. It drives each from its copy to its cutover, and retries with backoff.
/// </summary>
internal sealed partial class MoveTarget(
    LocalMember local, IAppHooks app, IMoveSources sources, SidecarLimits limits, SidecarMetrics metrics, ILogger log)
{
    private const int MaxCatchUps = 3;

    /// <summary>A copy that took longer is followed by another of what changed meanwhile, to keep the hold short.</summary>
    private static readonly TimeSpan ShortCopy = TimeSpan.FromMilliseconds(200);

    /// <summary>The app's instance whose export hook has been seen to work.</summary>
    private volatile string? _exports;

    public async Task RunAsync(CancellationToken cancel)
    {
        var running = new Dictionary<string, CancellationTokenSource>();
        while (true)
        {
            var view = local.View;
            var open = view.Moves.Where(move => move.Target == view.Index && view.OpenMove(move.Id) is not null).ToList();
            foreach (var id in running.Keys.Where(id => !open.Exists(move => move.Id == id)).ToList())
            {
                running.Remove(id, out var stop);
                stop!.Cancel();
                stop.Dispose();
            }

            foreach (var move in open.Where(move => !running.ContainsKey(move.Id)))
            {
                running[move.Id] = CancellationTokenSource.CreateLinkedTokenSource(cancel);
                _ = CarryOutAsync(move, view.Table!, running[move.Id].Token);
            }

            await local.UntilAsync(
                next => (next.Table, next.Admitted, next.Stopping) != (view.Table, view.Admitted, view.Stopping), cancel);
        }
    }

    private async Task CarryOutAsync(Move move, RoutingTable table, CancellationToken cancel)
    {
        var (id, start) = (move.Id, local.Time.GetTimestamp());
        using var span = Traces.StartMove(move, table);
        for (var failures = 0; !cancel.IsCancellationRequested && local.View.PhaseOf(id) != MovePhase.Done;)
        {
            try
            {
                if (failures > 0)
                {
                    await local.UntilAsync(_ => false, SidecarLimits.Backoff(failures), cancel);
                }

                if (local.View.PhaseOf(id) == MovePhase.Copying)
                {
                    await ConfirmAsync(id, cancel);
                    await CopyAsync(id, cancel);
                }

                await TakeOverAsync(id, cancel);
                metrics.MoveDone(local.Time.GetElapsedTime(start));
                span?.SetStatus(ActivityStatusCode.Ok);
            }
            catch (Exception error) when (!cancel.IsCancellationRequested && local.View.OpenMove(id) is not null)
            {
                var failure = new MoveReport(id, MovePhase.Copying, ++failures, error.Message);
                local.Update(view => view with { Failures = view.Failures.SetItem(id, failure) });
                metrics.MoveFailed();
                LogFailed(log, id, failures, error.Message);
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
        if (view.Table!.OwnersOf(move.Slots.First).Contains(view.Index))
        {
            // A replica has every acknowledged write already. The hold sees out the writes that ran when the cursor was taken.
            var mark = move.Parks ? await TryExportAsync(source, id, since: null, export => Task.CompletedTask, cancel) : null;
            Advance(id, new(MovePhase.Copied, await HoldAsync(source, id, cancel), mark));
            return;
        }

        using var claim = await Claim.TakeAsync(
            local, move.Slots, next => next.Claims.Length < limits.MaxImports && next.OpenMove(id) is not null, cancel);
        (view, _, source) = Find(id);
        var instance = view.Journal.App!;
        var cursor = await CopyWhileServingAsync(move, source, instance, cancel);
        await ProveExportAsync(instance, move.Slots.First, cancel);
        var token = await HoldAsync(source, id, cancel);
        using (Traces.StartPhase("catch up"))
        using (var rest = await sources.ExportAsync(source, id, cursor, cancel))
        {
            await app.ImportAsync(instance, move.Slots, rest, cancel);
        }

        Advance(id, new(MovePhase.Copied, token));
    }

    /// <summary>Returns the cursor from which the rest must be fetched, or null if the app has none and all must be.</summary>
    private async Task<string?> CopyWhileServingAsync(Move move, Member source, string instance, CancellationToken cancel)
    {
        using var phase = Traces.StartPhase("copy");
        var cursor = await CatchUpParkedAsync(move, source, instance, cancel);
        for (var round = cursor is null ? 0 : 1; round <= MaxCatchUps; round++)
        {
            var start = local.Time.GetTimestamp();
            using var export = await sources.ExportAsync(source, move.Id, cursor, cancel);
            if (round == 0)
            {
                // An earlier attempt, or an earlier time as owner, may have left keys that the source has since deleted.
                local.Promise(view => view with { Journal = view.Journal.Without(mark => mark.Slots.Overlaps(move.Slots)) });
                await app.DropAsync(instance, move.Slots, cancel);
            }

            if (export.Cursor is null)
            {
                break;
            }

            await app.ImportAsync(instance, move.Slots, export, cancel);
            cursor = export.Cursor;
            if (local.Time.GetElapsedTime(start) < ShortCopy)
            {
                break;
            }
        }

        return cursor;
    }

    /// <summary>
    /// Imports what a parked copy has missed, and returns the cursor to go on from; null if it must be copied whole.
    /// </summary>
    private async Task<string?> CatchUpParkedAsync(Move move, Member source, string instance, CancellationToken cancel)
    {
        var view = local.View;
        var epoch = view.Table!.Epochs[view.Table.VnodeOf(move.Slots.First)];
        var bookmark = view.Journal.Bookmarks?.FirstOrDefault(mark =>
            mark.Epoch == epoch && mark.Slots.Contains(move.Slots.First) && mark.Slots.Contains(move.Slots.Last));
        return bookmark is null || !view.Parked.Contains(move.Slots.First) ? null
            : await TryExportAsync(
                source, move.Id, bookmark.Cursor, export => app.ImportAsync(instance, move.Slots, export, cancel), cancel);
    }

    /// <summary>
    /// Returns the export's cursor, or null if the source gives none or no export. A failure of its use is thrown.
    /// </summary>
    private async Task<string?> TryExportAsync(
        Member source, string id, string? since, Func<Export, Task> use, CancellationToken cancel)
    {
        Export export;
        try
        {
            export = await sources.ExportAsync(source, id, since, cancel);
        }
        catch (HandoffException)
        {
            return null;
        }

        using (export)
        {
            await use(export);
            return export.Cursor;
        }
    }

    /// <summary>
    /// An app that could not give a copy back must not be left with it: that is how a bad release would trap data.
    /// </summary>
    private async Task ProveExportAsync(string instance, int slot, CancellationToken cancel)
    {
        if (_exports != instance)
        {
            using var export = await app.ExportAsync(instance, new(slot, slot), since: null, cancel);
            await export.Body.CopyToAsync(Stream.Null, cancel);
            _exports = instance;
        }
    }

    private async Task<string> HoldAsync(Member source, string id, CancellationToken cancel)
    {
        using var phase = Traces.StartPhase("hold");
        return await sources.HoldAsync(source, id, cancel);
    }

    /// <summary>Asks for the release. Without an answer the copy must stay, since the source may have given it.</summary>
    private async Task TakeOverAsync(string id, CancellationToken cancel)
    {
        using var phase = Traces.StartPhase("release");
        var (view, move, source) = Find(id);
        var copied = view.Journal.Moves[id];
        if (await sources.ReleaseAsync(source, id, copied.Token!, cancel))
        {
            var epoch = view.Table!.Epochs[view.Table.VnodeOf(move.Slots.First)];
            Advance(id, new(MovePhase.Done), copied.Cursor is null ? null : new(move.Slots, epoch, copied.Cursor));
            return;
        }

        Advance(id, new(MovePhase.Copying));
        throw new HandoffException($"{source.Name} stopped holding requests before the cutover was complete. "
            + "If that keeps happening, give the export hook a cursor or raise --cutover-timeout.");
    }

    private (View View, Move Move, Member Source) Find(string id) =>
        local.View is var view && view.OpenMove(id) is { } move
            ? (view, move, view.Table!.Members[move.Source])
            : throw new OperationCanceledException();

    /// <summary>A target that has seen the move cancelled goes no further: the operator relies on that.</summary>
    private void Advance(string id, MoveRecord record, Bookmark? bookmark = null) => local.Promise(view =>
        view.OpenMove(id) is null
            ? throw new OperationCanceledException()
            : view with { Journal = (bookmark is null ? view.Journal : view.Journal.With(bookmark)).Recording(id, record) });

    [LoggerMessage(LogLevel.Warning, "Attempt {Attempt} at move {Move} failed: {Cause}")]
    private static partial void LogFailed(ILogger log, string move, int attempt, string cause);
}
