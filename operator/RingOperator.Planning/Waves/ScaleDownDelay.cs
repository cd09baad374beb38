using RingOperator.Planning.Drafting;
using RingOperator.Planning.Members;

namespace RingOperator.Planning.Waves;

/// <summary>An autoscaler that changes its mind within <c>handoff.scaleDownDelay</c> moves nothing.</summary>
internal static class ScaleDownDelay
{
    public static bool IsOverFor(Draft draft, MemberFacts member) =>
        member is not { Departure: Departure.ScaleDown, Live: true, Copies: > 0 }
        || draft.Timers.Set(MemberTimes.DrainingSince(draft, member) + draft.Spec.Handoff.ScaleDownDelay).Expired;
}
