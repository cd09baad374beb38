using RingOperator.Routing;

namespace RingOperator.Protocol.Journaling;

/// <summary>For a sidecar with no state to guard: a router, or a member under another driver than Http.</summary>
internal sealed class MemoryJournalStore : IJournalStore
{
    private Journal? _journal;
    private RoutingTable? _table;
    private RoutingTable? _setAside;

    public (Journal? Journal, RoutingTable? Table) Load() => (_journal, _table);

    public void Save(Journal journal) => _journal = journal;

    public void Save(RoutingTable table) => _table = table;

    public void SetTableAside() => (_setAside, _table) = (_table ?? _setAside, null);

    public RoutingTable? LoadSetAside() => _setAside;

    public string? Shortage() => null;
}
