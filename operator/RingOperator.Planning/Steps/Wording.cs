using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>Phrases that conditions and events share. Lists are cut short, as both have size limits.</summary>
internal static class Wording
{
    public static string Names(IEnumerable<MemberFacts> members) => List([.. members.Select(member => member.Name)], 5);

    public static string Count(int count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    public static int CountSlots(IEnumerable<SlotRange> ranges) => ranges.Sum(range => range.Count);

    public static string Lost(IReadOnlyList<SlotRange> ranges) =>
        $"The last current copy of {Count(CountSlots(ranges), "slot")} is gone, and writes to them are lost: "
        + $"{SlotRange.Brief(ranges)}. The ring carries on; status.lastLoss lists every range.";

    public static string GiveUp(string? token) => $"the annotation ringoperator.dev/give-up={token} on the pod";

    public static string Describe(Draft draft, Move move) =>
        $"Move {move.Id} of slots {move.Slots} from {draft.Members[move.Source].Name} to {draft.Members[move.Target].Name}";

    private static string List(List<string> items, int most) =>
        string.Join(", ", items.Take(most)) + (items.Count > most ? $" and {items.Count - most} more" : "");
}
