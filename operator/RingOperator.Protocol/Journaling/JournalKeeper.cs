using RingOperator.Routing;

namespace RingOperator.Protocol.Journaling;

/// <summary>
/// Keeps the stored journal and table in step with the sidecar's, as far as a full or failing volume lets it. For one caller
/// at a time.
/// </summary>
internal sealed class JournalKeeper(IJournalStore store)
{
    private Journal? _journal;
    private RoutingTable? _table;

    public (Journal? Journal, RoutingTable? Table) Load() => (_journal, _table) = store.Load();

    public string? Shortage() => store.Shortage();

    /// <summary>
    /// Stores what has changed. If a table does not fit, the stored one is set aside, since a restarted sidecar must never act
    /// on an older table than it has reported.
    /// </summary>
    public SaveResult Save(Journal journal, RoutingTable? table)
    {
        string? error = null;
        if (table is not null && table != _table)
        {
            error = Try(() => store.Save(table));
            if (error is not null && _table is not null && Try(store.SetTableAside) is not null)
            {
                return new(error, MayActOnTable: false, JournalStored: ReferenceEquals(journal, _journal));
            }

            _table = error is null ? table : null;
        }

        if (!ReferenceEquals(journal, _journal) && Try(() => store.Save(journal)) is { } failure)
        {
            return new(failure, MayActOnTable: true, JournalStored: false);
        }

        _journal = journal;
        return new(error, MayActOnTable: true, JournalStored: true);
    }

    private static string? Try(Action write)
    {
        try
        {
            write();
            return null;
        }
        catch (IOException error)
        {
            return $"The sidecar cannot write its journal: {error.Message}";
        }
    }
}

/// <param name="Error">Null if all is stored.</param>
internal readonly record struct SaveResult(string? Error, bool MayActOnTable, bool JournalStored)
{
    public static readonly SaveResult NothingToSave = new(Error: null, MayActOnTable: true, JournalStored: true);
}
