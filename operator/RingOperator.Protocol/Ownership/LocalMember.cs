using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Journaling;
using RingOperator.Protocol.Waiting;
using RingOperator.Routing;

namespace RingOperator.Protocol.Ownership;

/// <summary>
/// The sidecar's state, as a succession of views. What must outlive the process is stored before anyone can act on it,
/// so a restarted sidecar keeps its predecessor's promises and needs neither the operator nor the API server to resume.
/// </summary>
internal sealed class LocalMember
{
    private readonly Lock _lock = new();
    private readonly JournalKeeper _keeper;
    private readonly Signal _changed;
    private View _view;
    private bool _halted;

    /// <param name="bootId">Unique to this process.</param>
    public LocalMember(Identity self, string bootId, IJournalStore store, TimeProvider time)
    {
        (BootId, Time, _keeper, _changed) = (bootId, time, new(store), new(time));
        var (journal, table) = _keeper.Load();
        _view = Recovery.FirstView(self, bootId, journal, table, store) with { Leases = new(time) };
        var resumes = journal?.Member == self.JournalName && table?.Ring == self.Ring;
        Update(view => resumes ? view.Adopt(table!, time) : view);
    }

    public string BootId { get; }

    public TimeProvider Time { get; }

    public View View => Volatile.Read(ref _view);

    /// <summary>
    /// Moves to the view that the function gives, even if the volume cannot store it. Returns false if the function gives null,
    /// which leaves all as it is.
    /// </summary>
    public bool Update(Func<View, View?> change) => Change(change, durably: false);

    /// <summary>The same for a change of the journal that others will rely on.</summary>
    /// <exception cref="HandoffException">It could not be stored, and has not happened.</exception>
    public bool UpdateDurably(Func<View, View?> change) => Change(change, durably: true);

    /// <summary>Stores what could not be stored before, and finds out whether the volume has room.</summary>
    public void CheckVolume() => Update(view =>
    {
        var shortage = _keeper.Shortage();
        return shortage == view.Shortage && view.SaveError is null ? null : view with { Shortage = shortage };
    });

    /// <summary>Refuses every later change. Once this returns, the state folder is free for a successor.</summary>
    public void Halt()
    {
        lock (_lock)
        {
            _halted = true;
        }
    }

    /// <summary>Takes what the table's source has now: a table, or null if it has none that can be read.</summary>
    public void OfferTable(RoutingTable? table, string? version = null) => Update(view =>
    {
        if (table is not null && view.ShouldAdopt(table))
        {
            return view.Adopt(table, Time) with { SourceVersion = version };
        }

        return view with { SourceLost = table is null || view.Table!.Supersedes(table), SourceVersion = version };
    });

    /// <summary>Takes the instance that the app reported. Calls must come in the order of the app's answers.</summary>
    public void SetAppInstance(string instance) => Update(view =>
    {
        if (instance == view.Journal.App)
        {
            return view.AppError is null ? null : view with { AppError = null, AppGone = false };
        }

        // The moves on record stay: until they are settled, this app is admitted only if it has its predecessor's data.
        return view with
        {
            Journal = view.Journal with
            {
                App = instance,
                Started = Time.GetUtcNow(),
                Loaded = view.Journal is { App: not null, Loaded: not null } ? Tenancies.None : view.Journal.Loaded,
            },
            Acquired = Tenancies.None,
            Holds = [],
            AppError = null,
            AppGone = false,
        };
    });

    public Task<bool> UntilAsync(Func<View, bool> condition, TimeSpan timeout, CancellationToken cancel) =>
        _changed.UntilAsync(() => condition(View), timeout, cancel);

    public Task UntilAsync(Func<View, bool> condition, CancellationToken cancel) =>
        UntilAsync(condition, Timeout.InfiniteTimeSpan, cancel);

    /// <summary>Unlike Task.Delay, it resumes as <see cref="Signal"/> does.</summary>
    public Task DelayAsync(TimeSpan time, CancellationToken cancel) => UntilAsync(_ => false, time, cancel);

    public Task<bool> ChangedAsync(View since, TimeSpan timeout, CancellationToken cancel) =>
        UntilAsync(view => !ReferenceEquals(view, since), timeout, cancel);

    private bool Change(Func<View, View?> change, bool durably)
    {
        string? refusal;
        lock (_lock)
        {
            var before = _view;
            if (_halted || change(before)?.WithDue(before) is not { } after)
            {
                return false;
            }

            var saved = after.Quarantine is null ? _keeper.Save(after.Journal, after.Table) : SaveResult.NothingToSave;
            refusal = durably && !saved.JournalStored ? saved.Error : null;
            var tableMustWait = after.Table != before.Table && !saved.MayActOnTable;
            var next = refusal is not null || tableMustWait ? before : after;
            Interlocked.Exchange(ref _view, next.SaveError == saved.Error ? next : next with { SaveError = saved.Error });
        }

        _changed.Pulse();
        return refusal is null ? true : throw new HandoffException($"{View.Self.Name}'s volume is full or failing. {refusal}");
    }
}
