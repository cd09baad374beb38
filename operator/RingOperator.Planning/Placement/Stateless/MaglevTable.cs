using RingOperator.Planning.Decisions;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Stateless;

/// <summary>
/// Maglev's lookup table, in which members take turns to claim the next free entry of their own permutation. Its size is the
/// first prime from the number of slots on, and a slot has the entry of its own number.
/// </summary>
internal static class MaglevTable
{
    public static string? Refusal(int members, int slots) => members <= slots ? null
        : $"Maglev needs a slot for each member, and the ring has {Wording.Count(slots, "slot")} for {members} members. "
            + "Use fewer members, or choose another algorithm.";

    public static CircleRanking Of(Lineup lineup, string[] names, int slots)
    {
        var size = PrimeFrom(slots);
        var byName = Enumerable.Range(0, names.Length).OrderBy(member => names[member], StringComparer.Ordinal).ToArray();
        var entries = Populate(size, Array.ConvertAll(byName, member =>
        {
            var seed = Draws.SeedOf(names[member]);
            var (offset, skip) = (Draws.At(seed, 0) % (ulong)size, (Draws.At(seed, 1) % (ulong)(size - 1)) + 1);
            return ((int)offset, (int)skip, lineup.Weights[member]);
        }));
        return new(lineup, Array.ConvertAll(entries, entry => byName[entry]), [.. Enumerable.Range(0, slots)]);
    }

    /// <summary>
    /// The table, as indexes into <paramref name="members"/>. All have a turn in the first round and the heaviest in every
    /// round; the others have turns as often as their weight calls for.
    /// </summary>
    /// <param name="size">A prime, so that every skip leads through all entries.</param>
    public static int[] Populate(int size, (int Offset, int Skip, double Weight)[] members)
    {
        var entries = new int[size];
        Array.Fill(entries, Lineup.Nobody);
        var heaviest = members.Max(member => member.Weight);
        var (next, turns) = (Array.ConvertAll(members, member => member.Offset), new int[members.Length]);
        for (int round = 0, filled = 0; filled < size; round++)
        {
            for (var member = 0; member < members.Length && filled < size; member++)
            {
                if (turns[member] > round * (members[member].Weight / heaviest))
                {
                    continue;
                }

                while (entries[next[member]] != Lineup.Nobody)
                {
                    next[member] = (next[member] + members[member].Skip) % size;
                }

                entries[next[member]] = member;
                turns[member]++;
                filled++;
            }
        }

        return entries;
    }

    public static int PrimeFrom(int least)
    {
        var number = Math.Max(least, 2);
        for (var divisor = 2; divisor * divisor <= number; divisor++)
        {
            if (number % divisor == 0)
            {
                (number, divisor) = (number + 1, 1);
            }
        }

        return number;
    }
}
