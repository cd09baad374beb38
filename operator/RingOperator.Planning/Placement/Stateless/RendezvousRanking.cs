using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Stateless;

/// <summary>
/// Weighted rendezvous hashing by the logarithmic method: a member draws u in (0, 1) for each slot, and the lowest
/// -ln(u) / weight comes first.
/// </summary>
internal sealed class RendezvousRanking(Lineup lineup, string[] names) : Ranking(lineup)
{
    private const double Ln2 = 0.6931471805599453;
    private const double Sqrt2 = 1.4142135623730951;

    private readonly ulong[] _seeds = Array.ConvertAll(names, Draws.SeedOf);

    /// <summary>
    /// The natural logarithm of a positive, normal number, by IEEE 754's basic operations alone. Math.Log is the platform's,
    /// and its last bit differs between them.
    /// </summary>
    public static double Ln(double value)
    {
        var bits = BitConverter.DoubleToInt64Bits(value);
        var exponent = (int)(bits >> 52) - 1023;
        var mantissa = BitConverter.Int64BitsToDouble(bits - ((long)exponent << 52));
        if (mantissa > Sqrt2)
        {
            (mantissa, exponent) = (mantissa / 2, exponent + 1);
        }

        // ln(m) = 2 (z + z^3/3 + z^5/5 + ...). As |z| < 0.172, the terms after z^21 are below a double's precision.
        var z = (mantissa - 1) / (mantissa + 1);
        var sum = 0.0;
        for (var power = 21; power > 0; power -= 2)
        {
            sum = (sum * z * z) + (1.0 / power);
        }

        return (2 * z * sum) + (exponent * Ln2);
    }

    protected override int Next(int slot, ReadOnlySpan<int> owners)
    {
        var weights = Lineup.Weights;
        var (best, lowest) = (Lineup.Nobody, double.PositiveInfinity);
        for (var member = 0; member < _seeds.Length; member++)
        {
            // As -ln(u) is at least 1 - u, most members are out without a logarithm.
            var draw = (long)((Draws.At(_seeds[member], slot) >> 11) | 1) * (1.0 / (1L << 53));
            if (1 - draw > lowest * weights[member] || !MayJoin(owners, member))
            {
                continue;
            }

            var score = -Ln(draw) / weights[member];
            if (score < lowest || best == Lineup.Nobody)
            {
                (best, lowest) = (member, score);
            }
        }

        return best;
    }
}
