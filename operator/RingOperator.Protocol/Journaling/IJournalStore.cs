using RingOperator.Routing;

namespace RingOperator.Protocol.Journaling;

/// <summary>
/// Keeps the journal and the newest table. A write is atomic, and has happened when it returns. One that fails throws an
/// <see cref="IOException"/>, and has changed nothing.
/// </summary>
internal interface IJournalStore
{
    (Journal? Journal, RoutingTable? Table) Load();

    void Save(Journal journal);

    void Save(RoutingTable table);

    /// <summary>Keeps the stored table from being loaded. It needs no free space.</summary>
    void SetTableAside();

    /// <summary>The table that was last set aside. It is out of date, but still says whose slots the volume holds.</summary>
    RoutingTable? LoadSetAside();

    /// <summary>Why writes are about to fail, if they are.</summary>
    string? Shortage();
}
