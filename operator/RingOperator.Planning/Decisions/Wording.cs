using RingOperator.Routing;

namespace RingOperator.Planning.Decisions;

/// <summary>Phrases that conditions and events share. Lists are cut short, as both have size limits.</summary>
internal static class Wording
{
    public static string Count(int count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    public static string SlotCount(IEnumerable<SlotRange> ranges) => Count(ranges.Sum(range => range.Count), "slot");

    public static string Lost(IReadOnlyList<SlotRange> ranges) =>
        $"The last current copy of {SlotCount(ranges)} is gone, and writes to them are lost: "
        + $"{SlotRange.Brief(ranges)}. The ring carries on; status.lastLoss lists every range.";

    public static string GiveUp(string? token) => $"the annotation ringoperator.dev/give-up={token} on the pod";

    public static string List(List<string> items, int most) =>
        string.Join(", ", items.Take(most)) + (items.Count > most ? $" and {items.Count - most} more" : "");
}
