using RingOperator.Planning.Drafting;
using RingOperator.Planning.Goals;
using RingOperator.Planning.Sizing;

namespace RingOperator.Planning.Waves;

/// <summary>Decides who may take a copy now, where placement only knows who should have it in the end.</summary>
internal sealed class Receivers
{
    /// <summary>
    /// How far past an even share a replacement pod is filled to spare the pods that a rollout has yet to reach.
    /// </summary>
    private const double RolloutHeadroom = 1.5;

    private readonly Draft _draft;
    private readonly Goal _goal;

    /// <summary>Each member's copies, with those that are on their way to it.</summary>
    private readonly int[] _copies;
    private readonly HashSet<MemberFacts> _failing;
    private readonly bool _rollingOut;
    private readonly double _rolloutLimit;

    public Receivers(Draft draft, RingSize size, Goal goal)
    {
        (_draft, _goal, _copies) = (draft, goal, CopiesWithIncoming(draft));
        _failing = [.. draft.Members.Where(HasFailingMove)];
        _rollingOut = draft.Members.Exists(AwaitsReplacement);
        _rolloutLimit = RolloutLimit(draft, size, _copies.Sum());
    }

    public void CountCopy(MemberFacts member) => _copies[member.Index]++;

    /// <summary>Whether a copy that the member takes now can stay there once the awaited pods have joined.</summary>
    public bool WillKeep(MemberFacts member, int vnode) => _goal.Foreseen is { } foreseen
        ? foreseen[vnode].Contains(member.Index)
        : _copies[member.Index] + 1 <= _goal.FinalShares[member.Index];

    /// <summary>
    /// Who takes a copy that cannot wait: the planned member, unless it is unfit or about to go and another is not.
    /// </summary>
    public MemberFacts? Choose(int vnode, MemberFacts planned, MemberFacts? leaves)
    {
        if (IsReliable(planned) && !_rollingOut)
        {
            return planned;
        }

        var zones = _draft.OwnersOf(vnode).Where(owner => owner != leaves).Select(owner => owner.Pod?.Zone).ToList();
        return _draft.Members
            .Where(member => member.CanImport && !_draft.Owns(member, vnode))
            .MinBy(member => (
                member.Entry.Shunned,
                _failing.Contains(member),
                zones.Count(zone => zone == member.Pod!.Zone),
                member.Pod!.Outdated || Fullness(member) >= _rolloutLimit,
                Fullness(member)));
    }

    private static int[] CopiesWithIncoming(Draft draft)
    {
        int[] copies = [.. draft.Members.Select(member => member.Copies)];
        foreach (var move in MoveFacts.InFlight(draft).Where(move => !move.Entry.Cancelled && !move.TargetIsOwner))
        {
            copies[move.Target.Index] += draft.VnodesOf(move.Entry).Count();
        }

        return copies;
    }

    private static bool HasFailingMove(MemberFacts member) =>
        member.TrustedReport is { } report && (report.AcquireError is not null || report.Moves.Any(move => move.Failures > 0));

    private static bool AwaitsReplacement(MemberFacts member) => member is { Pod.Outdated: true, Leaving: false };

    /// <summary>The <see cref="Fullness"/> up to which a replacement pod is preferred.</summary>
    private static double RolloutLimit(Draft draft, RingSize size, int copies) =>
        RolloutHeadroom * copies / Math.Max(size.Kept, 1) / draft.Members.Average(member => member.Entry.Weight);

    private bool IsReliable(MemberFacts member) =>
        member is { CanImport: true, Entry.Shunned: false } && !_failing.Contains(member);

    private double Fullness(MemberFacts member) => _copies[member.Index] / member.Pod!.Weight;
}
