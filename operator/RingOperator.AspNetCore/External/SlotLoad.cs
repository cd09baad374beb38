using RingOperator.Routing;

namespace RingOperator.AspNetCore;

/// <summary>How busy a range of slots keeps the app.</summary>
/// <param name="Slots">The slots.</param>
/// <param name="Load">Their load together: zero or more, in any unit that all members share.</param>
public readonly record struct SlotLoad(SlotRange Slots, double Load);
