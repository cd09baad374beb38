using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Moves;

/// <summary>Puts the slots that a step has given up on record.</summary>
internal static class DataLoss
{
    /// <summary>How long a loss keeps the ring Degraded; later losses within this time are reported together with it.</summary>
    public static readonly TimeSpan Window = TimeSpan.FromHours(1);

    public static void Announce(Draft draft)
    {
        if (draft.Lost.Count == 0)
        {
            return;
        }

        var lost = SlotRange.Merge(draft.Lost);
        var earlier = draft.Notes.LastLoss is { } last && draft.Now < last.At + Window ? last.Slots : [];
        draft.Notes = draft.Notes with { LastLoss = new(draft.Now, [.. SlotRange.Merge([.. earlier, .. lost])]) };
        draft.Events.Add(new("DataLost", Wording.Lost(lost), Warning: true) { Lost = lost });
    }
}
