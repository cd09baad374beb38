using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>
/// Counts the moves in flight against <c>handoff.maxMoves</c> and <c>maxMovesPerMember</c>. Repairs and rescues have to share
/// those only with each other, so that no slow or failing move which could wait keeps them out.
/// </summary>
internal sealed class MoveLimits
{
    private readonly HandoffSpec _spec;
    private readonly Tally _all;
    private readonly Tally _urgent;

    public MoveLimits(Draft draft)
    {
        (_spec, _all, _urgent) = (draft.Spec.Handoff, new(draft.Members.Count), new(draft.Members.Count));
        var rescuing = draft.Members.Exists(IsRescued);
        foreach (var move in draft.Moves)
        {
            var stuck = MoveOutcomes.IsStuck(draft, move);
            _all.Add(move.Source, move.Target, stuck);
            if (IsUrgent(draft, move, givesWay: stuck && rescuing))
            {
                _urgent.Add(move.Source, move.Target, stuck);
            }
        }
    }

    public bool AreReached(Priority priority) => TallyFor(priority).Moves >= _spec.MaxMoves;

    /// <summary>Counts one more move, if both its sides have room for it.</summary>
    public bool TryCount(int source, int target, Priority priority)
    {
        var tally = TallyFor(priority);
        if (Math.Max(tally.MovesOf[source], tally.MovesOf[target]) >= _spec.MaxMovesPerMember)
        {
            return false;
        }

        _all.Add(source, target, stuck: false);
        if (tally == _urgent)
        {
            _urgent.Add(source, target, stuck: false);
        }

        return true;
    }

    private static bool IsRescued(MemberFacts member) => member is { Terminating: true, Live: true, Copies: > 0 };

    /// <summary>A repair that is stuck gives way too, once some pod's grace period is running.</summary>
    private static bool IsUrgent(Draft draft, Move move, bool givesWay)
    {
        var owners = draft.OwnersOf(move).Select(owner => draft.Members[owner]).ToList();
        var addsCopy = move.Leaves is null && !draft.OwnersOf(move).Contains(move.Target);
        var relievesOwner = owners.Exists(owner => owner.Departure == Departure.Forced || owner.Down || owner.HandsOver);
        return owners.Exists(IsRescued) || (!givesWay && (addsCopy || relievesOwner));
    }

    private Tally TallyFor(Priority priority) => priority <= Priority.Rescue ? _urgent : _all;

    private sealed class Tally(int members)
    {
        public int Moves { get; private set; }

        public int[] MovesOf { get; } = new int[members];

        /// <summary>A stuck move loads nobody. It counts for its target alone, which bounds how many there can be.</summary>
        public void Add(int source, int target, bool stuck)
        {
            MovesOf[target]++;
            if (!stuck)
            {
                Moves++;
                MovesOf[source]++;
            }
        }
    }
}
