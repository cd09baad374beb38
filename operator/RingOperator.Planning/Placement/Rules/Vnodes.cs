using System.Collections.Immutable;
using System.Numerics;

namespace RingOperator.Planning.Placement.Rules;

/// <summary>How many vnodes a ring has. The count only grows: a split moves no data, and a merge would.</summary>
internal static class Vnodes
{
    /// <summary>The smallest power of two that gives each member its vnodes, between the present count and the slots.</summary>
    public static int CountFor(int members, int vnodesPerMember, int slots, int present)
    {
        var wanted = Math.Clamp((long)members * vnodesPerMember, 1, slots);
        return Math.Max(present, (int)BitOperations.RoundUpToPowerOf2((uint)wanted));
    }

    public static ImmutableArray<ImmutableArray<int>> Unowned(int count) => Split<ImmutableArray<int>>([[]], count);

    /// <summary>Whether two rows have the same owners and the same primary. The order of replicas does not matter.</summary>
    public static bool SameOwners(ImmutableArray<int> one, ImmutableArray<int> other) =>
        one == other || (one.Length == other.Length && one[0] == other[0] && one.All(other.Contains));

    /// <summary>Spreads one value per vnode over <paramref name="count"/> vnodes, so that every slot keeps its value.</summary>
    public static ImmutableArray<T> Split<T>(ImmutableArray<T> perVnode, int count)
    {
        if (count == perVnode.Length)
        {
            return perVnode;
        }

        if (perVnode.IsEmpty || count < perVnode.Length || count % perVnode.Length != 0)
        {
            throw new ArgumentException($"{perVnode.Length} vnodes cannot be split into {count}.", nameof(count));
        }

        var parts = count / perVnode.Length;
        return [.. Enumerable.Range(0, count).Select(vnode => perVnode[vnode / parts])];
    }
}
