using System.IO.Hashing;
using System.Text;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Hooks;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Protocol.Telemetry;
using RingOperator.Protocol.Tenure;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Moves;

/// <summary>
/// The source's side of a move. It only answers, and any call may come late or twice. Until it releases it has given
/// nothing away: a hold that is not followed up in time simply ends.
/// </summary>
internal sealed class MoveSource(
    LocalMember local, IAppHooks app, Releaser releaser, ProtocolLimits limits, MemberMetrics metrics)
{
    /// <summary>How long a call waits for the table that its sender already has.</summary>
    private static readonly TimeSpan TableLag = TimeSpan.FromSeconds(3);

    private readonly Patience _patience = new(local);
    private long _holds;

    /// <summary>The only member that may call about a move. The vnode's replicas are asked this too.</summary>
    public async Task<Member> TargetOfAsync(string moveId, CancellationToken cancel)
    {
        await AwaitMoveAsync(moveId, cancel);
        return local.View.Table is { } table && table.Moves.FirstOrDefault(move => move.Id == moveId) is { } found
            ? table.Members[found.Target]
            : throw NotOpen(moveId);
    }

    public async Task<Export> ExportAsync(string moveId, string? since, CancellationToken cancel)
    {
        var (view, move) = await FindAsync(moveId, cancel);

        // A cursor means something only to the process that gave it.
        var instance = view.Journal.App!;
        var mark = $"{XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(instance)):x}-";
        if (since?.StartsWith(mark, StringComparison.Ordinal) == false)
        {
            throw new HandoffException($"{view.Self.Name}'s app has restarted since the copy began.");
        }

        var export = await app.ExportAsync(instance, move.Slots, since?[mark.Length..], cancel);
        return export with { Cursor = export.Cursor is null ? null : mark + export.Cursor };
    }

    /// <summary>
    /// Holds new requests for the move's slots, and returns the hold's token once the running ones have finished and,
    /// under the driver External, the app has let go.
    /// </summary>
    /// <param name="patient">Whether the target can wait for an app that is busy.</param>
    /// <exception cref="NotYetException">It must.</exception>
    public async Task<string> HoldAsync(string moveId, bool patient, CancellationToken cancel)
    {
        var (_, move) = await FindAsync(moveId, cancel);
        var (running, left) = (local.View.Running!, patient ? _patience.LeftFor(moveId) : TimeSpan.Zero);
        if (left > TimeSpan.Zero && !await running.AwaitAsync(running.MustFinishOn(move.Slots), Releaser.AskAgain, cancel))
        {
            throw StillAnswering();
        }

        var hold = new Hold(move.Slots, $"{local.BootId}-{Interlocked.Increment(ref _holds)}");
        if (!local.Update(view => IsOpen(view, moveId) ? view with { Holds = view.Holds.SetItem(moveId, hold) } : null))
        {
            throw NotOpen(moveId);
        }

        var (start, clear) = (local.Time.GetTimestamp(), false);
        try
        {
            await StandStillAsync(move.Slots, left, cancel);
            clear = true;
            return hold.Token;
        }
        finally
        {
            _ = EndInTimeAsync(moveId, hold, start, clear ? limits.CutoverTimeout : TimeSpan.Zero);
        }
    }

    /// <summary>
    /// The point of no return, taken only if the hold has lasted: then the target has every write.
    /// Both answers are final for this token.
    /// </summary>
    public bool Release(string moveId, string token)
    {
        var released = false;
        local.UpdateDurably(view =>
        {
            // A successor cannot speak for the process that gave the token; the operator settles that case.
            if (!view.Admitted || !view.Moves.Any(move => move.Id == moveId && move.Source == view.Index))
            {
                throw NotOpen(moveId);
            }

            var lasted = view.Holds.GetValueOrDefault(moveId)?.Token == token;
            released = lasted || view.PhaseOf(moveId) == MovePhase.Released;
            return lasted
                ? view with
                {
                    Journal = view.Journal.Recording(moveId, new(MovePhase.Released)),
                    Holds = view.Holds.Remove(moveId),
                }
                : null;
        });
        return released;
    }

    private static bool IsOpen(View view, string moveId) =>
        view.OpenMove(moveId)?.Source == view.Index && view.PhaseOf(moveId) != MovePhase.Released && !view.Closed;

    /// <param name="patience">How much longer the move may wait for the app.</param>
    private async Task StandStillAsync(SlotRange slots, TimeSpan patience, CancellationToken cancel)
    {
        var (running, patient) = (local.View.Running!, patience > TimeSpan.Zero);
        var least = Releaser.PauseFor(running, slots);
        if (!await running.ClearAsync(slots, limits.DrainTimeout, cancel, spare: patient))
        {
            throw patient && running.MustFinishOn(slots).Count > 0
                ? StillAnswering()
                : new HandoffException($"Requests for slots {slots} would not end.");
        }

        if (local.View.IsExternal && await releaser.HandOverAsync(slots, force: !patient, cancel) is { } asked)
        {
            var pause = TimeSpan.FromTicks(Math.Min(Math.Max(asked.Ticks, least.Ticks), patience.Ticks));
            throw new NotYetException($"{local.View.Self.Name}'s app is busy with them.", pause);
        }
    }

    private NotYetException StillAnswering() =>
        new($"{local.View.Self.Name}'s app is giving an answer that cannot be asked for again.", TimeSpan.Zero);

    private Task<bool> AwaitMoveAsync(string moveId, CancellationToken cancel) =>
        local.UntilAsync(view => view.Table?.Moves.Any(move => move.Id == moveId) == true, TableLag, cancel);

    private async Task<(View View, Move Move)> FindAsync(string moveId, CancellationToken cancel)
    {
        await AwaitMoveAsync(moveId, cancel);
        var view = local.View;
        return IsOpen(view, moveId) ? (view, view.OpenMove(moveId)!) : throw NotOpen(moveId);
    }

    private async Task EndInTimeAsync(string moveId, Hold hold, long start, TimeSpan time)
    {
        await local.UntilAsync(view => view.Holds.GetValueOrDefault(moveId) != hold, time, CancellationToken.None);
        local.Update(
            view => view.Holds.GetValueOrDefault(moveId) == hold ? view with { Holds = view.Holds.Remove(moveId) } : null);
        metrics.CutoverEnded(local.Time.GetElapsedTime(start));
    }

    private HandoffException NotOpen(string moveId) =>
        new($"{local.View.Self.Name} has no open move {moveId} in its table, generation {local.View.Generation}.");
}
