namespace RingOperator.Planning;

/// <summary>Decides who may take a copy now, where placement only knows who should have it in the end.</summary>
internal sealed class Receivers
{
    /// <summary>
    /// How far past an even share a replacement pod is filled to spare the pods that a rollout has yet to reach.
    /// </summary>
    private const double RolloutHeadroom = 1.5;

    private readonly Draft _draft;
    private readonly int[] _load;
    private readonly double[] _finalShares;
    private readonly HashSet<int> _failing;
    private readonly bool _rollingOut;
    private readonly double _rolloutLimit;

    /// <param name="finalShares">Each member's share once the pods that are awaited have joined.</param>
    public Receivers(Draft draft, RingSize size, double[] finalShares)
    {
        (_draft, _finalShares) = (draft, finalShares);
        _load = [.. draft.Members.Select(member => member.Copies)];
        foreach (var move in draft.Moves.Where(move => !move.Cancelled && !draft.OwnersOf(move).Contains(move.Target)))
        {
            _load[move.Target] += draft.VnodesOf(move).Count();
        }

        _failing =
        [
            .. draft.Members
                .Where(member => member.Witness?.Moves.Any(move => move.Failures > 0) == true)
                .Select(member => member.Index),
        ];
        _rollingOut = draft.Members.Exists(member => member.Pod?.Outdated == true && !member.Leaving);
        _rolloutLimit =
            RolloutHeadroom * _load.Sum() / Math.Max(size.Kept, 1) / draft.Members.Average(member => member.Entry.Weight);
    }

    public void Add(MemberFacts member) => _load[member.Index]++;

    /// <summary>Whether one more copy leaves the member within its final share, so that none of it must move again.</summary>
    public bool HasRoom(MemberFacts member) => _load[member.Index] + 1 <= _finalShares[member.Index];

    /// <summary>
    /// Who takes a copy that cannot wait: the planned member, unless it is unfit or about to go and another is not.
    /// </summary>
    public MemberFacts? Choose(int vnode, MemberFacts planned, MemberFacts? leaves)
    {
        if (planned is { Receives: true, Entry.Shunned: false } && !_failing.Contains(planned.Index) && !_rollingOut)
        {
            return planned;
        }

        var owners = _draft.Owners[vnode];
        var zones = owners.Where(owner => owner != leaves?.Index).Select(owner => _draft.Members[owner].Pod?.Zone).ToList();
        return _draft.Members
            .Where(member => member.Receives && !owners.Contains(member.Index))
            .MinBy(member => (
                member.Entry.Shunned,
                _failing.Contains(member.Index),
                zones.Count(zone => zone == member.Pod!.Zone),
                member.Pod!.Outdated || Fullness(member) >= _rolloutLimit,
                Fullness(member)));
    }

    private double Fullness(MemberFacts member) => _load[member.Index] / member.Pod!.Weight;
}
