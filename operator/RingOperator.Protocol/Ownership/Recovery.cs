using RingOperator.Protocol.Journaling;
using RingOperator.Routing;

namespace RingOperator.Protocol.Ownership;

/// <summary>What a sidecar that starts makes of its state folder.</summary>
internal static class Recovery
{
    /// <summary>
    /// It keeps a journal that is its own. Slots that it cannot place, because the journal is another's or its table is out of
    /// date, are put in <see cref="Quarantine"/> with their journal.
    /// </summary>
    public static View FirstView(Identity self, string bootId, Journal? journal, RoutingTable? table, IJournalStore store)
    {
        var isOwn = journal?.Member == self.JournalName;
        var volumesTable = table ?? (journal is null ? null : store.LoadSetAside());
        var holdsSlots = journal is { Stored.IsEmpty: false } && volumesTable?.Storage != Storage.Ephemeral;
        var quarantined = holdsSlots && !(isOwn && table == volumesTable);
        return new(self, isOwn || quarantined ? journal! : new(bootId, self.JournalName, SlotSet.Empty, []))
        {
            AppError = "The app has not answered yet.",
            Quarantine = quarantined ? new(volumesTable) : null,
        };
    }
}
