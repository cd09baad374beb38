using System.Numerics;
using RingOperator.Routing;

namespace RingOperator.Planning.Placement.Rules;

/// <summary>
/// A member's pseudo-random score for a vnode; the lowest wins. Scores are 24-bit integers, which a float holds exactly, and a
/// handicap is one IEEE 754 multiplication, so the scalar and vector forms agree bit for bit on every CPU.
/// </summary>
internal static class RendezvousScore
{
    /// <summary>The handicap of a member that cannot win.</summary>
    public const float Barred = float.PositiveInfinity;

    private const uint First = 0x85EBCA6B;
    private const uint Second = 0xC2B2AE35;

    public static uint SeedOf(string name) => (uint)KeySlot.Hash(name, KeyHash.Xxh3);

    /// <summary>Never zero, so that a handicap always tells.</summary>
    public static int Of(uint seed, int vnode) => Mix(seed ^ KeyOf(vnode));

    /// <summary>The position with the lowest score times handicap, the first if several tie; -1 if all are barred.</summary>
    public static int Best(ReadOnlySpan<uint> seeds, ReadOnlySpan<float> handicaps, int vnode)
    {
        var key = KeyOf(vnode);
        var (best, lowest, at) = (-1, Barred, 0);
        var lanes = Vector<uint>.Count;
        if (Vector.IsHardwareAccelerated && seeds.Length >= 2 * lanes)
        {
            // Positive floats order as their bits do, and integer comparison has no NaN to look out for.
            var lows = Vector.AsVectorInt32(new Vector<float>(Barred));
            var starts = Vector<int>.Zero;
            for (; at <= seeds.Length - lanes; at += lanes)
            {
                var scores = Vector.ConvertToSingle(Mix(new Vector<uint>(seeds[at..]) ^ new Vector<uint>(key)));
                var bits = Vector.AsVectorInt32(scores * new Vector<float>(handicaps[at..]));
                starts = Vector.ConditionalSelect(Vector.LessThan(bits, lows), new Vector<int>(at), starts);
                lows = Vector.Min(bits, lows);
            }

            var winner = long.MaxValue;
            for (var lane = 0; lane < lanes; lane++)
            {
                winner = Math.Min(winner, ((long)lows[lane] << 32) | (uint)(starts[lane] + lane));
            }

            lowest = BitConverter.Int32BitsToSingle((int)(winner >> 32));
            best = lowest < Barred ? (int)winner : -1;
        }

        for (; at < seeds.Length; at++)
        {
            var score = Mix(seeds[at] ^ key) * handicaps[at];
            if (score < lowest)
            {
                (best, lowest) = (at, score);
            }
        }

        return best;
    }

    private static uint KeyOf(int vnode)
    {
        var key = (uint)(vnode + 1) * 0x9E3779B1;
        key = (key ^ (key >> 16)) * First;
        return key ^ (key >> 13);
    }

    private static int Mix(uint value)
    {
        value *= First;
        value = (value ^ (value >> 15)) * Second;
        return (int)(value >> 8) | 1;
    }

    private static Vector<int> Mix(Vector<uint> value)
    {
        value *= First;
        value = (value ^ (value >> 15)) * Second;
        return Vector.AsVectorInt32(value >> 8) | Vector<int>.One;
    }
}
