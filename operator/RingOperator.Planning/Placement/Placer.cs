using System.Collections.Immutable;
using RingOperator.Planning.Placement.Hybrid;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Placement.Stateless;
using RingOperator.Planning.Spec;

namespace RingOperator.Planning.Placement;

/// <summary>A ring's chosen algorithm: how many vnodes it needs, whom it refuses, and where it puts copies.</summary>
/// <param name="FirstOrdinal">A StatefulSet's <c>spec.ordinals.start</c>, which is Jump's bucket 0.</param>
internal sealed record Placer(RingSpec Spec, int FirstOrdinal = 0)
{
    public PlacementAlgorithm Algorithm { get; init; } = Spec.Placement.Algorithm;

    public int ReplicationFactor { get; init; } = Spec.Placement.ReplicationFactor;

    /// <summary>The members alone decide the table; who holds what now plays no part.</summary>
    public bool Stateless => Algorithm != PlacementAlgorithm.Hybrid;

    /// <summary>
    /// A stateless algorithm would answer afresh for the halves of a split vnode, and so move nearly everything. It therefore
    /// starts where splitting ends, with a vnode for each slot.
    /// </summary>
    public int VnodeCount(int members, int present) =>
        Stateless ? Spec.Slots : Vnodes.CountFor(members, Spec.Placement.VnodesPerMember, Spec.Slots, present);

    /// <summary>Why the algorithm cannot place this ring, and what to do; null if it can.</summary>
    /// <param name="members">With none, only the spec is judged.</param>
    public string? Refusal(IReadOnlyList<Candidate> members)
    {
        var sharing = members.Where(member => member.Weight > 0).OrderBy(member => member.Name, StringComparer.Ordinal).ToList();
        return Algorithm switch
        {
            PlacementAlgorithm.Ring => TokenRing.Refusal(sharing, Spec.Placement.VnodesPerMember),
            PlacementAlgorithm.Maglev => MaglevTable.Refusal(sharing.Count, Spec.Slots),
            PlacementAlgorithm.Jump => JumpRanking.Refusal(Spec.WorkloadRef.Kind, sharing, FirstOrdinal),
            _ => null,
        };
    }

    /// <summary>The settled owners of each vnode, primary first, as indexes into <paramref name="members"/>.</summary>
    /// <param name="members">Members for which there is no <see cref="Refusal"/>.</param>
    /// <param name="current">The present owners, already split to the <see cref="VnodeCount"/>.</param>
    /// <returns>A row that does not change is the same instance as in <paramref name="current"/>.</returns>
    public ImmutableArray<ImmutableArray<int>> Place(
        IReadOnlyList<Candidate> members, ImmutableArray<ImmutableArray<int>> current)
    {
        if (!Stateless)
        {
            return HybridPlacement.Place(members, current, ReplicationFactor);
        }

        ArgumentOutOfRangeException.ThrowIfNotEqual(current.Length, Spec.Slots);
        if (Refusal(members) is { } refusal)
        {
            throw new ArgumentException(refusal, nameof(members));
        }

        var lineup = new Lineup(members, ReplicationFactor);
        return lineup.Count == 0
            ? Vnodes.Unowned(current.Length)
            : RankingOf(lineup, [.. Enumerable.Range(0, lineup.Count).Select(member => members[lineup.IndexOf(member)].Name)])
                .Place(current);
    }

    /// <summary>The owners that a new ring would have.</summary>
    public ImmutableArray<ImmutableArray<int>> PlaceAfresh(IReadOnlyList<Candidate> members) =>
        Place(members, Vnodes.Unowned(VnodeCount(members.Count(member => member.Weight > 0), present: 1)));

    private Ranking RankingOf(Lineup lineup, string[] names) => Algorithm switch
    {
        PlacementAlgorithm.Rendezvous => new RendezvousRanking(lineup, names),
        PlacementAlgorithm.Ring => TokenRing.Of(lineup, names, Spec.Placement.VnodesPerMember, Spec.Slots),
        PlacementAlgorithm.Maglev => MaglevTable.Of(lineup, names, Spec.Slots),
        PlacementAlgorithm.Jump => new JumpRanking(lineup, names, FirstOrdinal),
        _ => throw new InvalidOperationException($"{Algorithm} does not rank members."),
    };
}
