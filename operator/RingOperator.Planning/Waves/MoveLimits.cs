using RingOperator.Planning.Drafting;
using RingOperator.Planning.Spec;

namespace RingOperator.Planning.Waves;

/// <summary>
/// Counts the moves in flight against <c>handoff.maxMoves</c> and <c>maxMovesPerMember</c>. Repairs and rescues have to share
/// those only with each other, so that no slow or failing move which could wait keeps them out.
/// </summary>
internal sealed class MoveLimits
{
    /// <summary>Each asks its source about once a second. Any more count like other moves.</summary>
    private const int MaxWaitingPerSource = 256;

    private readonly HandoffSpec _spec;
    private readonly Tally _all;
    private readonly Tally _urgent;

    private MoveLimits(HandoffSpec spec, int members) => (_spec, _all, _urgent) = (spec, new(members), new(members));

    public static MoveLimits Of(Draft draft)
    {
        var limits = new MoveLimits(draft.Spec.Handoff, draft.Members.Count);
        var rescuing = draft.Members.Exists(member => member.NeedsRescue);

        // One that waits for a busy app costs little, and other slots go first.
        var moves = MoveFacts.InFlight(draft);
        var waiting = moves.Where(move => move.Waiting is not null).GroupBy(move => move.Source)
            .SelectMany(ofSource => ofSource.Take(MaxWaitingPerSource));
        foreach (var move in moves.Except(waiting))
        {
            limits.Count(move.Source, move.Target, IsUrgent(move, rescuing), move.IsStuck);
        }

        return limits;
    }

    public bool AreReached(bool urgent) => TallyOf(urgent).Moves >= _spec.MaxMoves;

    public bool HaveRoomFor(MemberFacts source, MemberFacts target, bool urgent) =>
        TallyOf(urgent).Busiest(source.Index, target.Index) < _spec.MaxMovesPerMember;

    public void Count(MemberFacts source, MemberFacts target, bool urgent, bool stuck = false)
    {
        _all.Add(source.Index, target.Index, stuck);
        if (urgent)
        {
            _urgent.Add(source.Index, target.Index, stuck);
        }
    }

    /// <summary>A repair that is stuck gives way too, once some pod's grace period is running.</summary>
    private static bool IsUrgent(MoveFacts move, bool rescuing)
    {
        var addsCopy = move.Entry.Leaves is null && !move.TargetIsOwner;
        var relievesOwner = move.Owners.Any(owner => owner.Departure == Departure.Forced || owner.Down || owner.HandsOver);
        var givesWay = move.IsStuck && rescuing;
        return move.Owners.Any(owner => owner.NeedsRescue) || ((addsCopy || relievesOwner) && !givesWay);
    }

    private Tally TallyOf(bool urgent) => urgent ? _urgent : _all;

    private sealed class Tally(int members)
    {
        private readonly int[] _working = new int[members];
        private readonly int[] _stuckOn = new int[members];

        public int Moves { get; private set; }

        /// <summary>
        /// A stuck move loads nobody. It counts only against more moves to its target, which bounds how many there can be. That
        /// member can still give copies, and may have to before it can be replaced.
        /// </summary>
        public int Busiest(int source, int target) => Math.Max(_working[source], _working[target] + _stuckOn[target]);

        public void Add(int source, int target, bool stuck)
        {
            if (stuck)
            {
                _stuckOn[target]++;
                return;
            }

            Moves++;
            _working[source]++;
            _working[target]++;
        }
    }
}
