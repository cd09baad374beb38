using System.Collections.Immutable;

namespace RingOperator.Planning;

/// <summary>
/// Where the vnodes belong, planned afresh at every step from where they will be once the moves in flight are done.
/// </summary>
/// <param name="Awaited">Pods that are on their way and whose shares are kept for them.</param>
/// <param name="FinalShares">Each member's share once those have joined.</param>
internal sealed record Goal(ImmutableArray<ImmutableArray<int>> Owners, int Awaited, double[] FinalShares)
{
    /// <summary>How long a new ring waits for its next pod before it hands all slots to those it has.</summary>
    private static readonly TimeSpan FoundingWait = TimeSpan.FromSeconds(10);

    /// <summary>While pods are awaited under a stateless algorithm, the <see cref="Forecast"/>, which replaces shares.</summary>
    public ImmutableArray<ImmutableArray<int>>? Foreseen { get; init; }

    /// <summary>Null while there is nobody to place anything on.</summary>
    public static Goal? Of(Draft draft, RingSize size)
    {
        // An unready member keeps its share through its grace time, so that nothing moves because of it.
        var candidates = draft.Members.ConvertAll(member => new Candidate(
            member.Name,
            member.Live ? member.Pod!.Zone : member.Entry.Zone,
            member.Leaving || member.Down || member.Empty ? 0
                : member.Live ? member.Pod!.Weight
                : member.Copies + member.Parked.Count > 0 ? member.Entry.Weight
                : 0));
        var sharing = candidates.Count(candidate => candidate.Weight > 0);
        var placer = PlacerOf(draft, candidates);
        var awaited = Await(draft, size, sharing);
        var founding = !draft.WasEverOwned(0);
        if (sharing == 0 || (founding && awaited > 0 && !draft.Reached(draft.Notes.ShortSince!.Value + FoundingWait)))
        {
            return null;
        }

        var placement = draft.Spec.Placement;
        draft.SplitInto(placer.VnodeCount(Math.Clamp(size.Kept, 1, sharing), draft.Owners.Count));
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

        var shares = draft.Shares = Shares.Of(candidates, expected.Length, placement.ReplicationFactor);
        return new(
            Pins.Honour(draft, candidates, [.. expected], owners => placer.Place(candidates, owners)),
            awaited,
            Array.ConvertAll(shares, share => share * sharing / (sharing + awaited)))
        {
            Foreseen = placer.Stateless && awaited > 0 ? Forecast.Of(draft, size, placer, candidates) : null,
        };
    }

    /// <summary>The spec's algorithm. Where that refuses the ring, Hybrid stands in, so that repairs and drains go on.</summary>
    private static Placer PlacerOf(Draft draft, List<Candidate> candidates)
    {
        var placer = new Placer(draft.Spec, draft.Seen.Workload.FirstOrdinal);
        if (placer.Refusal(candidates) is not { } refusal)
        {
            return placer;
        }

        draft.Refusal = new("AlgorithmRefused", $"{refusal} Until then, data moves only for repairs and drains.");
        return placer with { Algorithm = PlacementAlgorithm.Hybrid };
    }

    /// <summary>Counts the pods still to come, for as long as one has joined within <c>handoff.joinTimeout</c>.</summary>
    private static int Await(Draft draft, RingSize size, int sharing)
    {
        var sidelined = draft.Members.Count(
            member => member.Departure == Departure.Annotated || (member.Down && !member.Leaving));
        var missing = sharing == 0 ? 0 : Math.Max(size.Kept - sharing - sidelined, 0);
        var joined = draft.Members.Exists(member => member.Before == Routing.MemberState.Unknown);
        draft.Notes = draft.Notes with
        {
            ShortSince = missing == 0 ? null : joined ? draft.Now : draft.Notes.ShortSince ?? draft.Now,
        };
        return missing > 0 && !draft.Reached(draft.Notes.ShortSince!.Value + draft.Spec.Handoff.JoinTimeout) ? missing : 0;
    }
}
