using System.Collections.Immutable;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Load;
using RingOperator.Planning.Placement;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Sizing;
using RingOperator.Planning.Spec;

namespace RingOperator.Planning.Goals;

/// <summary>
/// Where the vnodes belong, planned afresh at every step from where they will be once the moves in flight are done.
/// </summary>
/// <param name="Awaited">Pods that are on their way and whose shares are kept for them.</param>
/// <param name="FinalShares">Each member's share once those have joined.</param>
internal sealed record Goal(ImmutableArray<ImmutableArray<int>> Owners, int Awaited, double[] FinalShares)
{
    /// <summary>While pods are awaited under a stateless algorithm, the <see cref="Forecast"/>, which replaces shares.</summary>
    public ImmutableArray<ImmutableArray<int>>? Foreseen { get; init; }

    /// <summary>
    /// Splits the draft's vnodes as far as its members need, and places them. Null while there is nobody to place anything on.
    /// </summary>
    public static Goal? Plan(Draft draft, RingSize size)
    {
        var candidates = draft.Members.ConvertAll(CandidateOf);
        var sharing = candidates.Count(candidate => candidate.Weight > 0);
        var placer = new Placer(draft.Spec, draft.Seen.Workload.FirstOrdinal);
        if (placer.Refusal(candidates) is { } refusal)
        {
            // Hybrid stands in, so that repairs and drains go on.
            draft.AlgorithmRefusal = new("AlgorithmRefused", $"{refusal} Until then, data moves only for repairs and drains.");
            placer = placer with { Algorithm = PlacementAlgorithm.Hybrid };
        }

        var missing = AwaitedPods.Missing(draft, size, sharing);
        AwaitedPods.NoteShortage(draft, missing);
        var awaited = AwaitedPods.AreStillExpected(draft) ? missing : 0;
        if (sharing == 0 || (awaited > 0 && AwaitedPods.HoldUpFirstPlacement(draft)))
        {
            return null;
        }

        draft.SplitInto(placer.VnodeCount(Math.Clamp(size.Kept, 1, sharing), draft.Owners.Count));
        draft.Shares = Shares.Of(candidates, draft.Owners.Count, draft.Spec.Placement.ReplicationFactor);
        var owners = Pins.PlaceAround(draft, candidates, ExpectedOwners(draft), current => placer.Place(candidates, current));
        return new(owners, awaited, Array.ConvertAll(draft.Shares, share => share * sharing / (sharing + awaited)))
        {
            Foreseen = placer.Stateless && awaited > 0 ? Forecast.Of(draft, size, placer, candidates) : null,
        };
    }

    private static Candidate CandidateOf(MemberFacts member)
    {
        var (zone, weight) = member.Live ? (member.Pod!.Zone, member.Pod.Weight) : (member.Entry.Zone, member.Entry.Weight);
        return new(member.Name, zone, IsDueShare(member) ? weight : 0);
    }

    /// <summary>An unready member keeps its share through its grace time, so that nothing moves because of it.</summary>
    private static bool IsDueShare(MemberFacts member)
    {
        var stays = member is { Leaving: false, Down: false, LostData: false };
        return stays && (member.Live || member.Copies + member.Parked.Count > 0);
    }

    /// <summary>The owners once the moves in flight are done and the parked copies are back.</summary>
    private static ImmutableArray<ImmutableArray<int>> ExpectedOwners(Draft draft)
    {
        var expected = draft.Owners.ToArray();
        foreach (var move in draft.Moves.Where(move => !move.Cancelled))
        {
            foreach (var vnode in draft.VnodesOf(move))
            {
                expected[vnode] = move.Apply(expected[vnode]);
            }
        }

        foreach (var member in draft.Members)
        {
            foreach (var vnode in member.Parked.Where(vnode => !expected[vnode].Contains(member.Index)))
            {
                expected[vnode] = expected[vnode].Add(member.Index);
            }
        }

        return [.. expected];
    }
}
