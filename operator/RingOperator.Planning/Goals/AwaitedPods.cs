using RingOperator.Planning.Drafting;
using RingOperator.Planning.Sizing;
using RingOperator.Routing;

namespace RingOperator.Planning.Goals;

/// <summary>The pods that are on their way. Their shares are kept for as long as one has joined within the timeout.</summary>
internal static class AwaitedPods
{
    /// <summary>How long a new ring waits for its next pod before it hands all slots to those it has.</summary>
    private static readonly TimeSpan FoundingWait = TimeSpan.FromSeconds(10);

    /// <param name="sharing">How many members are due a share now.</param>
    public static int Missing(Draft draft, RingSize size, int sharing) =>
        sharing == 0 ? 0 : Math.Max(size.Kept - sharing - draft.Members.Count(HasPodButNoShare), 0);

    /// <summary>Notes since when the ring has been short. Each pod that joins starts the wait anew.</summary>
    public static void NoteShortage(Draft draft, int missing)
    {
        var joined = draft.Members.Exists(member => member.PreviousState == MemberState.Unknown);
        var since = joined ? draft.Now : draft.Notes.ShortSince ?? draft.Now;
        draft.Notes = draft.Notes with { ShortSince = missing == 0 ? null : since };
    }

    public static bool AreStillExpected(Draft draft) => IsShortForLessThan(draft, draft.Spec.Handoff.JoinTimeout);

    public static bool HoldUpFirstPlacement(Draft draft) => !draft.WasEverOwned(0) && IsShortForLessThan(draft, FoundingWait);

    private static bool HasPodButNoShare(MemberFacts member) =>
        member is { Departure: Departure.Annotated } or { Down: true, Leaving: false };

    private static bool IsShortForLessThan(Draft draft, TimeSpan wait) =>
        draft.Notes.ShortSince is { } since && !draft.Timers.Set(since + wait).Expired;
}
