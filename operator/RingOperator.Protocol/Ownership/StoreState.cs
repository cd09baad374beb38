using RingOperator.Protocol.Journaling;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Ownership;

/// <summary>How a store with a slot map of its own compares with the table; see <see cref="StoreReport"/>.</summary>
/// <param name="Left">No peer counts on the member any more.</param>
/// <param name="Generation">The table that it was compared with.</param>
internal sealed record StoreState(
    SlotSet? Slots = null,
    string? Conflict = null,
    string? Awaiting = null,
    bool Outside = false,
    bool Left = false,
    long Generation = 0)
{
    public StoreReport ReportAt(long generation) =>
        new(Slots?.Ranges, Conflict, Awaiting ?? (generation == Generation ? null : "It has yet to act on the table."), Outside);
}
