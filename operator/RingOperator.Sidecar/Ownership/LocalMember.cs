using RingOperator.Routing;

namespace RingOperator.Sidecar;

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
        var own = journal?.Member == self.JournalName;
        var onVolume = table ?? (journal is null ? null : store.LoadSetAside());
        var holdsSlots = journal is { Stored.IsEmpty: false } && onVolume?.Storage != Storage.Ephemeral;
        var inherited = holdsSlots && !(own && table == onVolume);
        _view = new(self, own || inherited ? journal! : new(bootId, self.JournalName, SlotSet.Empty, []))
        {
            AppError = "The app has not answered yet.",
            Estate = inherited ? new(onVolume) : null,
            Leases = new(time),
        };
        Update(view => own && table?.Ring == self.Ring ? Adopt(view, table) : view);
    }

    public string BootId { get; }

    public TimeProvider Time { get; }

    public View View => Volatile.Read(ref _view);

    /// <summary>
    /// Moves to the view that the function gives, even if the volume cannot store it. Returns false if the function gives null,
    /// which leaves all as it is.
    /// </summary>
    public bool Update(Func<View, View?> change) => Change(change, promises: false);

    /// <summary>The same for a change of the journal that others will rely on.</summary>
    /// <exception cref="HandoffException">It could not be stored, and has not happened.</exception>
    public bool Promise(Func<View, View?> change) => Change(change, promises: true);

    /// <summary>Stores what could not be stored before, and finds out whether the volume has room.</summary>
    public void CheckVolume() => Update(view =>
        _keeper.Shortage() is var shortage && shortage == view.Shortage && view.SaveError is null
            ? null
            : view with { Shortage = shortage });

    /// <summary>Refuses every later change. Once this returns, the state folder is free for a successor.</summary>
    public void Halt()
    {
        lock (_lock)
        {
            _halted = true;
        }
    }

    /// <summary>Takes what the table's source has now: a table, or null if it has none that can be read.</summary>
    public void Offer(RoutingTable? table, string? version = null) => Update(view =>
    {
        if (table is not null && (view.Table is null || table.Supersedes(view.Table) || view.ReturnsToEstate(table)))
        {
            return Adopt(view, table) with { SourceVersion = version };
        }

        return view with { SourceLost = table is null || view.Table!.Supersedes(table), SourceVersion = version };
    });

    /// <summary>Takes the instance that the app reported. Calls must come in the order of the app's answers.</summary>
    public void SawApp(string instance) => Update(view =>
    {
        if (instance == view.Journal.App)
        {
            return view.AppError is null ? null : view with { AppError = null, AppGone = false };
        }

        // The moves on record stay: until they are settled, this app is admitted only if it has its predecessor's data.
        return view with
        {
            Journal = view.Journal with { App = instance, Started = Time.GetUtcNow() },
            Holds = [],
            AppError = null,
            AppGone = false,
        };
    });

    public Task<bool> UntilAsync(Func<View, bool> condition, TimeSpan timeout, CancellationToken cancel) =>
        _changed.UntilAsync(() => condition(View), timeout, cancel);

    public Task UntilAsync(Func<View, bool> condition, CancellationToken cancel) =>
        UntilAsync(condition, Timeout.InfiniteTimeSpan, cancel);

    public Task<bool> ChangedAsync(View since, TimeSpan timeout, CancellationToken cancel) =>
        UntilAsync(view => !ReferenceEquals(view, since), timeout, cancel);

    private static Journal JournalUnder(View view, RoutingTable? before)
    {
        var (table, journal) = (view.Table!, view.Journal);

        // A predecessor whose journal is lost may have left any slot behind.
        var succeeds = view.Entry?.Incarnation is { } admitted
            && admitted.Journal != journal.Id
            && table.Storage == Storage.Persistent;
        var stored = journal.Stored.Union(succeeds ? new SlotSet([new(0, table.Slots - 1)]) : view.Due).Within(table.Slots);
        var refounded = before is not null && before.Founded != table.Founded;
        var current = refounded ? [] : view.Moves.Select(move => move.Id);
        var moves = journal.Moves.RemoveRange(journal.Moves.Keys.Except(current));
        var same = stored.Equals(journal.Stored) && moves.Count == journal.Moves.Count && journal.Member == view.Self.JournalName;
        return (same ? journal : journal with { Member = view.Self.JournalName, Stored = stored, Moves = moves })
            .Without(mark => refounded || !IsOrWillBeParked(mark.Slots.First));

        bool IsOrWillBeParked(int slot) => view.Parked.Contains(slot) || view.MoveAt(slot)?.Parks == true;
    }

    private bool Change(Func<View, View?> change, bool promises)
    {
        string? broken;
        lock (_lock)
        {
            var before = _view;
            if (_halted || change(before) is not { } after)
            {
                return false;
            }

            var saving = after.Estate is null ? _keeper.Save(after.Journal, after.Table) : new(null, true, true);
            broken = promises && !saving.JournalStored ? saving.Error : null;
            var next = broken is not null || (!saving.MayActOnTable && after.Table != before.Table) ? before : after;
            Interlocked.Exchange(ref _view, next.SaveError == saving.Error ? next : next with { SaveError = saving.Error });
        }

        _changed.Pulse();
        return broken is null ? true : throw new HandoffException($"{View.Self.Name}'s volume is full or failing. {broken}");
    }

    private View Adopt(View before, RoutingTable table)
    {
        var leavesDataBehind = before is { Table.Storage: Storage.Persistent, Journal.Stored.IsEmpty: false }
            && before.Table.Founded != table.Founded;
        var view = before.With(table);
        var estate = view.Admitted ? null : before.Estate ?? (leavesDataBehind ? new(before.Table) : null);
        return view with
        {
            Estate = estate,
            Journal = estate is null ? JournalUnder(view, before.StoredTable) : view.Journal,
            Holds = view.Holds.RemoveRange(view.Holds.Keys.Where(id => view.OpenMove(id) is null)),
            Failures = view.Failures.RemoveRange(view.Failures.Keys.Where(id => !view.Moves.Any(move => move.Id == id))),
            Running = view.Running?.All.Last == table.Slots - 1 ? view.Running : new(table.Slots, Time),
            SourceLost = false,
        };
    }
}
