using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Telemetry;
using RingOperator.Routing;

namespace RingOperator.Protocol.Moves;

/// <summary>Streams a move's data from its source into the app here. Its slots must be under a <see cref="Claim"/>.</summary>
internal sealed class Copier(LocalMember local, IAppHooks app, IMoveSources sources)
{
    private const int MaxCatchUps = 3;

    /// <summary>A copy that took longer is followed by another of what changed meanwhile, to keep the hold short.</summary>
    private static readonly TimeSpan ShortCopy = TimeSpan.FromMilliseconds(200);

    /// <summary>The app's instance whose export hook has been seen to work.</summary>
    private volatile string? _checkedInstance;

    /// <summary>Returns the cursor from which the rest must be fetched, or null if the app has none and all must be.</summary>
    public async Task<string?> CopyWhileServingAsync(Move move, Member source, string instance, CancellationToken cancel)
    {
        using var phase = MoveTraces.StartPhase("copy");
        var cursor = await CatchUpParkedAsync(move, source, instance, cancel);
        for (var round = cursor is null ? 0 : 1; round <= MaxCatchUps; round++)
        {
            var start = local.Time.GetTimestamp();
            using var export = await sources.ExportAsync(source, move.Id, cursor, cancel);
            if (round == 0)
            {
                // An earlier attempt, or an earlier time as owner, may have left keys that the source has since deleted.
                local.UpdateDurably(
                    view => view with { Journal = view.Journal.Without(mark => mark.Slots.Overlaps(move.Slots)) });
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

    /// <summary>Imports what has changed since the cursor, if there is one, and returns the next.</summary>
    public async Task<string?> CatchUpAsync(Move move, Member source, string instance, string? cursor, CancellationToken cancel)
    {
        if (cursor is null)
        {
            return null;
        }

        using var changes = await sources.ExportAsync(source, move.Id, cursor, cancel);
        await app.ImportAsync(instance, move.Slots, changes, cancel);
        return changes.Cursor ?? cursor;
    }

    /// <summary>Imports what is left, once the source holds requests.</summary>
    public async Task CopyRestAsync(Move move, Member source, string instance, string? cursor, CancellationToken cancel)
    {
        using var phase = MoveTraces.StartPhase("catch up");
        using var rest = await sources.ExportAsync(source, move.Id, cursor, cancel);
        await app.ImportAsync(instance, move.Slots, rest, cancel);
    }

    /// <summary>The source's present cursor, or null if it gives none. It copies nothing, and needs no claim.</summary>
    public Task<string?> TakeCursorAsync(Move move, Member source, CancellationToken cancel) =>
        TryExportAsync(source, move.Id, since: null, export => Task.CompletedTask, cancel);

    /// <summary>
    /// An app that could not give a copy back must not be left with it: that is how a bad release would trap data.
    /// </summary>
    public async Task CheckExportHookAsync(string instance, int slot, CancellationToken cancel)
    {
        if (_checkedInstance != instance)
        {
            using var export = await app.ExportAsync(instance, new(slot, slot), since: null, cancel);
            await export.Body.CopyToAsync(Stream.Null, cancel);
            _checkedInstance = instance;
        }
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
}
