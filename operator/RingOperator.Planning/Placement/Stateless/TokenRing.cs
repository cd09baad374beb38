using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Stateless;

/// <summary>
/// Consistent hashing on a circle of 2^32 points. A member with k tokens has one in each k-th of the circle, at a hashed place
/// within it. Slots lie evenly round the circle, and each belongs to the first token at or after it.
/// </summary>
internal static class TokenRing
{
    /// <summary>Every step sorts them all.</summary>
    public const int MaxTokens = 1 << 21;

    public static string? Refusal(IReadOnlyList<Candidate> members, int tokensPerWeight) =>
        members.Sum(member => TokensOf(member.Weight, tokensPerWeight)) <= MaxTokens ? null
        : $"Ring gives a member vnodesPerMember tokens for each unit of weight, and these members would have more than the "
            + $"{MaxTokens:N0} that it can take. Lower vnodesPerMember or the weights, or choose another algorithm.";

    public static CircleRanking Of(Lineup lineup, string[] names, int tokensPerWeight, int slots)
    {
        // A token is its point and then its member's place in name order, which settles ties.
        var byName = Enumerable.Range(0, names.Length).OrderBy(member => names[member], StringComparer.Ordinal).ToArray();
        var tokens = new List<ulong>();
        foreach (var (place, member) in byName.Index())
        {
            tokens.AddRange(PointsOf(names[member], (int)TokensOf(lineup.Weights[member], tokensPerWeight))
                .Select(point => ((ulong)point << 32) | (uint)place));
        }

        tokens.Sort();
        var starts = new int[slots];
        for (int slot = 0, token = 0; slot < slots; slot++)
        {
            while (token < tokens.Count && tokens[token] >> 32 < ((ulong)slot << 32) / (ulong)slots)
            {
                token++;
            }

            starts[slot] = token % tokens.Count;
        }

        return new(lineup, [.. tokens.Select(token => byName[(uint)token])], starts);
    }

    public static IEnumerable<uint> PointsOf(string name, int tokens)
    {
        var seed = Draws.SeedOf(name);
        return Enumerable.Range(0, tokens)
            .Select(segment => (uint)((((ulong)segment << 32) | (Draws.At(seed, segment) >> 32)) / (ulong)tokens));
    }

    private static double TokensOf(double weight, int tokensPerWeight) => Math.Max(Math.Round(weight * tokensPerWeight), 1);
}
