using RingOperator.Protocol.Journaling;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Ownership;

/// <summary>What a view means to the operator and to the kubelet.</summary>
internal static class Reporting
{
    /// <summary>The report, without its revision.</summary>
    public static MemberReport ToReport(this View view) => new(
        view.Self.Ring,
        view.Self.Uid,
        Revision: "",
        view.Generation,
        Fenced: view.IsExternal ? view.Entry?.State == MemberState.Down && view.HasLetGo() : view.FencedAt == view.Generation,
        Dropping: !view.Surplus.IsEmpty || !view.ToRelease().IsEmpty,
        [.. view.Moves.Select(move => view.ProgressOf(move.Id)).OfType<MoveReport>()],
        view.OffersItself() ? new(view.Journal.Id, view.Journal.App!, view.Journal.Started) { Key = view.Self.Key } : null,
        view.AppError,
        view.DropError,
        view.SourceVersion,
        view.Stopping,
        view.Store?.ReportAt(view.Generation),
        MemberReport.ParksAndLeases,
        view.Table?.Founded,
        view.SaveError ?? view.Shortage,
        view.Quarantine is not null || view.SourceLost ? view.Holdings() : null,
        view.Unheard.IsEmpty ? null : view.Unheard,
        LeasesEnded: !view.Unheard.IsEmpty && view.UnheardAt == view.Generation,
        Acquiring: view.IsAcquiring(),
        AcquireError: view.AcquireErrors.OrderBy(failure => failure.Key.First).Select(failure => failure.Value).FirstOrDefault());

    /// <summary>
    /// Why the pod should get no traffic; null if it should. Owning slots plays no part, or no ring could start.
    /// </summary>
    public static string? WhyNotReady(this View view) =>
        !view.HasReadSource() ? "The routing table has not been read yet."
        : view.Entry is { State: MemberState.Retired } entry && entry.Uid == view.Self.Uid
            ? "This pod has drained and is to be removed."
        : view.IsStateless ? null
        : view.ReplacesLostData() ? "The operator has yet to make up for the data that this pod's predecessor had."
        : !view.Loaded().IsEmpty && !view.HasWitnessLease() ? "The app has slots, and this member no lease."
        : view.AppError;

    /// <summary>Whether the pod can end without taking along anything that it could still hand over.</summary>
    public static bool MayStop(this View view) =>
        !view.Admitted || view.IsStateless || view.HasDrained() || view.LeavesDataOnVolume();

    /// <summary>
    /// A sidecar asks for admission only after it has seen what the table says of its predecessor. The operator takes that as
    /// proof of the predecessor's end, so the app must also have let go of whatever that had it load.
    /// </summary>
    private static bool OffersItself(this View view) =>
        view.Journal.App is not null && view.HasReadSource() && (view.Admitted || view.Loaded().IsEmpty);

    private static bool HasDrained(this View view) => view.Assigned.IsEmpty && view.Store?.Left != false;

    private static bool LeavesDataOnVolume(this View view) =>
        view is { Table.Storage: Storage.Persistent, Entry.State: MemberState.Restarting or MemberState.Down };

    /// <summary>While the operator is down, this keeps any disruption budget from letting the next member go as well.</summary>
    private static bool ReplacesLostData(this View view) =>
        view is { SourceLost: false, Table.Storage: Storage.Ephemeral, Entry: { } entry, Assigned.IsEmpty: false }
        && entry.Uid != view.Self.Uid;

    private static Holdings? Holdings(this View view)
    {
        var (journal, table) = (view.Journal, view.StoredTable);
        if (journal.Stored.IsEmpty || table is not (null or { Storage: Storage.Persistent, Driver: HandoffDriver.Http }))
        {
            return null;
        }

        var index = table?.IndexOf(journal.Member[(journal.Member.LastIndexOf('/') + 1)..]);
        var unfinished = (table?.Moves ?? [])
            .Where(move => move.Target == index && !table!.OwnersOf(move.Slots.First).Contains(move.Target))
            .Where(move => view.PhaseOf(move.Id) == MovePhase.Copying)
            .Select(move => move.Slots);
        var whole = journal.Stored.Except(SlotSet.Of(unfinished));
        return new(journal.Id, journal.Member, table?.Generation ?? 0, whole.Ranges, table?.Founded);
    }

    private static bool HasReadSource(this View view) => view.Table is not null || view.SourceLost;

    private static MoveReport? ProgressOf(this View view, string id) => view.PhaseOf(id) switch
    {
        MovePhase.Copying => view.Failures.GetValueOrDefault(id),
        not MovePhase.Done and var phase when view.Failures.TryGetValue(id, out var failure) => failure with { Phase = phase },
        var phase => new(id, phase),
    };
}
