using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Protocol.Journaling;

/// <param name="Ranges">Ascending, with a gap between any two.</param>
internal sealed record SlotSet(ImmutableArray<SlotRange> Ranges)
{
    public static readonly SlotSet Empty = new(ImmutableArray<SlotRange>.Empty);

    private static readonly Comparer<SlotRange> ByPlace =
        Comparer<SlotRange>.Create((one, other) => one.Overlaps(other) ? 0 : one.First.CompareTo(other.First));

    internal bool IsEmpty => Ranges.IsEmpty;

    internal IEnumerable<int> Slots => Ranges.SelectMany(range => Enumerable.Range(range.First, range.Count));

    public static SlotSet Of(SlotRange range) => new([range]);

    public static SlotSet Of(IEnumerable<SlotRange> ranges) => new([.. SlotRange.Merge(ranges)]);

    public static SlotSet Of(IEnumerable<int> slots) => Of(slots.Select(slot => new SlotRange(slot, slot)));

    public bool Contains(int slot) => Ranges.BinarySearch(new(slot, slot), ByPlace) >= 0;

    public SlotSet Intersect(SlotSet other) => Except(Except(other));

    public SlotSet Union(SlotSet other) => Of(Ranges.Concat(other.Ranges));

    public SlotSet Within(int slots) => Except(new([new SlotRange(slots, KeySlot.MaxSlots)]));

    public SlotSet Except(SlotSet other)
    {
        var rest = ImmutableArray.CreateBuilder<SlotRange>();
        var next = 0;
        foreach (var range in Ranges)
        {
            var first = range.First;
            for (; next < other.Ranges.Length && other.Ranges[next] is var cut && cut.First <= range.Last; next++)
            {
                if (cut.First > first)
                {
                    rest.Add(new(first, cut.First - 1));
                }

                first = Math.Max(first, cut.Last + 1);
                if (cut.Last > range.Last)
                {
                    break;
                }
            }

            if (first <= range.Last)
            {
                rest.Add(new(first, range.Last));
            }
        }

        return new(rest.DrainToImmutable());
    }

    public bool Equals(SlotSet? other) => other is not null && Ranges.AsSpan().SequenceEqual(other.Ranges.AsSpan());

    public override int GetHashCode() => Ranges.Length;

    public override string ToString() => SlotRange.Brief(Ranges);
}
