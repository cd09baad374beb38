using RingOperator.Routing;

namespace RingOperator.Planning.Placement.Stateless;

/// <summary>The hashes of the stateless algorithms. A change to either would move the data of every such ring.</summary>
internal static class Draws
{
    public static ulong SeedOf(string name) => KeySlot.Hash(name, KeyHash.Xxh3);

    /// <summary>Output number <paramref name="index"/>, from 0, of the SplitMix64 generator with this seed.</summary>
    public static ulong At(ulong seed, int index)
    {
        var bits = seed + (((ulong)index + 1) * 0x9E3779B97F4A7C15);
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
