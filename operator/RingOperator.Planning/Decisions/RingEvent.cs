using RingOperator.Routing;

namespace RingOperator.Planning.Decisions;

internal sealed record RingEvent(string Reason, string Message, bool Warning = false)
{
    /// <summary>The slots whose data this event reports lost.</summary>
    public IReadOnlyList<SlotRange> Lost { get; init; } = [];

    public int LostSlots => Lost.Sum(range => range.Count);
}
