using RingOperator.Cli.Snapshots;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Status;

/// <summary>How far a handoff has come.</summary>
/// <param name="SecondsLeft">Null while it does not advance.</param>
/// <param name="Measured">The time left comes from the pace seen, and not from the ring's limits.</param>
internal sealed record HandoffProgress(int MovesInFlight, int? SecondsLeft, bool Measured, List<MoveGroup> Moves)
{
    /// <summary>Null if there is nothing to move.</summary>
    public static HandoffProgress? Of(
        RingSnapshot ring, SidecarSurvey survey, List<MemberLine> members, bool advancing, Pace pace)
    {
        var toMove = ring.Ring.Status.VnodesToMove;
        var measured = pace.TimeLeft(ring.Ring.Meta.Uid, advancing ? toMove : 0, ring.Now);
        if (ring is not { Table: { } table, Ring.Spec: { } spec } || (toMove == 0 && table.Moves.IsEmpty))
        {
            return null;
        }

        List<MoveGroup> moves =
        [
            .. table.Moves.GroupBy(move => (move.Source, move.Target)).Select(pair => Group(ring, survey, [.. pair]))
                .OrderByDescending(group => group.Failures).ThenByDescending(group => group.OldestSeconds),
        ];
        var left = (measured ?? FromLimits(spec.Handoff, toMove, members, moves)).TotalSeconds;
        return new(table.Moves.Length, advancing ? (int)Math.Ceiling(left) : null, measured is not null, moves);
    }

    /// <summary>The waves that the ring's limits call for, each as long as the pause between them or the oldest move.</summary>
    private static TimeSpan FromLimits(HandoffSpec limits, int toMove, List<MemberLine> members, List<MoveGroup> moves)
    {
        var copies = members.Sum(member => member.Copies);
        var furthest = members.Select(member => Math.Round(Math.Abs(member.Share - member.TargetShare) * copies))
            .DefaultIfEmpty().Max();
        var waves = Math.Max((double)toMove / limits.MaxMoves, Math.Min(furthest, toMove) / limits.MaxMovesPerMember);
        var oldest = moves.Select(group => group.OldestSeconds).DefaultIfEmpty().Max();
        return TimeSpan.FromSeconds(Math.Ceiling(waves) * Math.Max(Math.Max(limits.Interval.TotalSeconds, oldest), 1));
    }

    private static MoveGroup Group(RingSnapshot ring, SidecarSurvey survey, List<Move> moves)
    {
        var (from, to) = (ring.Table!.Members[moves[0].Source].Name, ring.Table.Members[moves[0].Target].Name);
        var reports = (survey.Answers.GetValueOrDefault(to)?.Report?.Moves ?? [])
            .Where(progress => moves.Exists(move => move.Id == progress.Id)).ToList();
        var worst = reports.MaxBy(progress => progress.Failures);
        var age = ring.Now - moves.Min(move => move.Published?.At ?? ring.Now);
        return new(from, to, moves.Count, (int)Math.Max(age.TotalSeconds, 0), worst?.Failures ?? 0, worst?.Error)
        {
            Waiting = reports.Count(progress => progress.Waiting is not null),
        };
    }
}

/// <summary>The moves in flight between two members.</summary>
/// <param name="Failures">The failed attempts of the move that has had most, and <paramref name="Error"/> its last.</param>
internal sealed record MoveGroup(string From, string To, int Moves, int OldestSeconds, int Failures, string? Error)
{
    /// <summary>The moves whose source has said "not yet".</summary>
    public int Waiting { get; init; }
}
