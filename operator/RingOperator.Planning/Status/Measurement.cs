using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Sizing;

namespace RingOperator.Planning.Status;

/// <summary>Takes a finished draft's <see cref="StepFigures"/>.</summary>
internal static class Measurement
{
    public static StepFigures Of(Draft draft, RingSize size)
    {
        var inFlight = draft.Moves.Select(move => move.Id).ToHashSet();
        var ended = (draft.Seen.Table?.Moves ?? []).Count(move => !inFlight.Contains(move.Id));
        var fills = draft.Members.Zip(draft.Shares, (member, share) => (member.Copies, Share: share))
            .Where(each => each.Share > 0)
            .Select(each => FillOf(each.Copies, each.Share))
            .ToList();
        return new(
            size.Asked,
            MovesCommitted: draft.Commits,
            MovesGivenUp: ended - draft.Commits,
            OldestMove: draft.Moves.Min(move => move.Published?.At),
            Fill: fills.Count == 0 ? null : (fills.Min(), fills.Max()));
    }

    private static double FillOf(int copies, double share)
    {
        var due = Math.Clamp(copies, Math.Floor(share), Math.Ceiling(share));
        return due == copies ? 1 : copies / due;
    }
}
