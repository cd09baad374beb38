using RingOperator.Routing;

namespace RingOperator.AspNetCore;

/// <summary>A value for some of the slots, kept as ranges that do not overlap. It is not thread-safe.</summary>
internal sealed class RangeMap<T>
{
    private readonly List<(SlotRange Slots, T Value)> _entries = [];

    /// <summary>The entries among these slots, cut to them, in ascending order.</summary>
    public List<(SlotRange Slots, T Value)> Within(SlotRange slots) =>
    [
        .. from entry in _entries
           where entry.Slots.Overlaps(slots)
           orderby entry.Slots.First
           select (new SlotRange(Math.Max(entry.Slots.First, slots.First), Math.Min(entry.Slots.Last, slots.Last)), entry.Value),
    ];

    /// <summary>Those of the slots that have no value.</summary>
    public List<SlotRange> Gaps(SlotRange slots)
    {
        var (gaps, next) = (new List<SlotRange>(), slots.First);
        foreach (var (taken, _) in Within(slots))
        {
            gaps.Add(new(next, taken.First - 1));
            next = taken.Last + 1;
        }

        gaps.Add(new(next, slots.Last));
        return gaps.FindAll(gap => gap.First <= gap.Last);
    }

    public void Set(SlotRange slots, T value)
    {
        Remove(slots);
        _entries.Add((slots, value));
    }

    public void Remove(SlotRange slots)
    {
        var touched = _entries.FindAll(entry => entry.Slots.Overlaps(slots));
        _entries.RemoveAll(entry => entry.Slots.Overlaps(slots));
        foreach (var (range, value) in touched)
        {
            if (range.First < slots.First)
            {
                _entries.Add((range with { Last = slots.First - 1 }, value));
            }

            if (range.Last > slots.Last)
            {
                _entries.Add((range with { First = slots.Last + 1 }, value));
            }
        }
    }
}
