using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Members;

/// <summary>Since when a member has been as it is. What this step is the first to see began now.</summary>
internal static class MemberTimes
{
    public static bool IsUnready(MemberState? state) =>
        state is MemberState.Unready or MemberState.Restarting or MemberState.Down;

    public static DateTimeOffset UnreadySince(Draft draft, MemberFacts member) =>
        IsUnready(member.PreviousState) ? member.Entry.Since ?? draft.Now
        : LastHeardFrom(draft, member) is { } heard && heard < draft.Now ? heard
        : draft.Now;

    public static DateTimeOffset DrainingSince(Draft draft, MemberFacts member) =>
        member.PreviousState == MemberState.Draining ? member.Entry.Since ?? draft.Now : draft.Now;

    /// <summary>
    /// When a member that answers nobody last asked a replica for a lease. An operator that has only now taken over learns from
    /// this how long ago its node went.
    /// </summary>
    public static DateTimeOffset? LastHeardFrom(Draft draft, MemberFacts member) => member.Pod?.ReportError is null
        ? null
        : draft.Members.SelectMany(other => other.TrustedReport?.Unheard ?? [])
            .Where(unheard => unheard.Member == member.Name)
            .Max(unheard => unheard.Since);
}
