using System.Collections.Immutable;
using RingOperator.Planning.Placement;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Compare;

/// <summary>What one change of members does to a set of keys, under each algorithm and under plain modulo.</summary>
internal sealed class Comparison
{
    private readonly ulong[] _hashes;
    private readonly Dictionary<string, int> _indexes;

    // Both list all members in one order, with no weight for those that are absent at that time.
    private readonly List<Candidate> _before;
    private readonly List<Candidate> _after;
    private readonly double[] _shares;

    public Comparison(RingSpec spec, List<Candidate> before, List<Candidate> after, IEnumerable<string> keys)
    {
        (Spec, MembersBefore, MembersAfter) = (spec, before.Count, after.Count);
        _hashes = [.. keys.Select(key => KeySlot.Hash(key, spec.KeyHash))];
        _indexes = before.Concat(after).DistinctBy(member => member.Name).Index()
            .ToDictionary(at => at.Item.Name, at => at.Index);
        (_before, _after) = (Align(before), Align(after));
        _shares = Shares.Of(_after, vnodes: 1, spec.Placement.ReplicationFactor);
        LeastMoved = _shares.Zip(Shares.Of(_before, vnodes: 1, spec.Placement.ReplicationFactor))
            .Sum(share => Math.Max(share.First - share.Second, 0)) / Copies;
        Outcomes = [.. Enum.GetValues<PlacementAlgorithm>().Select(Under), Measure("Modulo", Modulo(before), Modulo(after))];
    }

    public RingSpec Spec { get; }

    public int MembersBefore { get; }

    public int MembersAfter { get; }

    public int Keys => _hashes.Length;

    /// <summary>Copies of each key after the change.</summary>
    public int Copies => Math.Min(Spec.Placement.ReplicationFactor, MembersAfter);

    /// <summary>The share of all copies that members must gain to go from exact shares to exact shares.</summary>
    public double LeastMoved { get; }

    public ImmutableArray<Outcome> Outcomes { get; }

    private List<Candidate> Align(List<Candidate> members)
    {
        var present = members.ToDictionary(member => member.Name);
        return [.. _indexes.OrderBy(at => at.Value).Select(at => present.GetValueOrDefault(at.Key) ?? new(at.Key, Weight: 0))];
    }

    /// <summary>The key's hash picks a place in the list as given, and replicas follow. Weights and zones play no part.</summary>
    private Func<ulong, ImmutableArray<int>> Modulo(List<Candidate> members)
    {
        var copies = Math.Min(Spec.Placement.ReplicationFactor, members.Count);
        var rows = members.Select((_, first) => Enumerable.Range(first, copies)
            .Select(place => _indexes[members[place % members.Count].Name]).ToImmutableArray()).ToArray();
        return hash => rows[hash % (ulong)rows.Length];
    }

    private Outcome Under(PlacementAlgorithm algorithm)
    {
        var placer = new Placer(Spec) { Algorithm = algorithm };
        if ((placer.Refusal(_before) ?? placer.Refusal(_after)) is { } refusal)
        {
            return new($"{algorithm}", Figures: null, refusal);
        }

        var start = placer.PlaceAfresh(_before);
        var end = placer.Place(_after, Vnodes.Split(start, placer.VnodeCount(MembersAfter, start.Length)));
        return Measure($"{algorithm}", Lookup(start), Lookup(end));

        Func<ulong, ImmutableArray<int>> Lookup(ImmutableArray<ImmutableArray<int>> owners) =>
            hash => owners[(int)(hash % (ulong)Spec.Slots) / (Spec.Slots / owners.Length)];
    }

    private Outcome Measure(string algorithm, Func<ulong, ImmutableArray<int>> before, Func<ulong, ImmutableArray<int>> after)
    {
        var (held, moved) = (new int[_after.Count], 0L);
        foreach (var hash in _hashes)
        {
            var had = before(hash).AsSpan();
            foreach (var owner in after(hash))
            {
                held[owner]++;
                moved += had.Contains(owner) ? 0 : 1;
            }
        }

        // A share too small to expect a millionth of a key would only overflow the figures.
        var fullness = held.Index().Where(member => _after[member.Index].Weight > 0)
            .Select(member => member.Item / Math.Max(_shares[member.Index] * Keys, 1e-6)).ToList();
        var deviation = Math.Sqrt(fullness.Average(ratio => (ratio - 1) * (ratio - 1)));
        var share = (double)moved / Keys / Copies;
        return new(algorithm, new(fullness.Max(), deviation, share, LeastMoved > 1e-12 ? share / LeastMoved : null));
    }
}

/// <summary>An algorithm's figures, or else why it cannot place these members.</summary>
internal sealed record Outcome(string Algorithm, Figures? Figures, string? Refusal = null);

/// <param name="PeakToMean">The most that a member holds after the change, over its exact share.</param>
/// <param name="StandardDeviation">That of the members' holdings from their shares, as a part of the share.</param>
/// <param name="Moved">The share of all copies that are on a member that did not have them.</param>
/// <param name="MovedToLeast">Null where nothing needs to move.</param>
internal sealed record Figures(double PeakToMean, double StandardDeviation, double Moved, double? MovedToLeast);
