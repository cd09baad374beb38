using System.Collections.Immutable;
using System.Runtime.InteropServices;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Routing;

namespace RingOperator.Planning.Placement.Hybrid;

/// <summary>Rendezvous hashing over vnodes, held to exact shares. docs/placement.md states the guarantees.</summary>
internal static class HybridPlacement
{
    /// <summary>The settled owners of each vnode, primary first, as indexes into <paramref name="members"/>.</summary>
    /// <param name="current">The present owners. A row may be empty, short, too long, or break the zone rule.</param>
    /// <returns>A row that does not change is the same instance as in <paramref name="current"/>.</returns>
    public static ImmutableArray<ImmutableArray<int>> Place(
        IReadOnlyList<Candidate> members, ImmutableArray<ImmutableArray<int>> current, int replicationFactor)
    {
        var lineup = new Lineup(members, replicationFactor);
        if (lineup.Count == 0)
        {
            return ImmutableArray.CreateRange(current, owners => owners is { IsDefault: false, IsEmpty: true } ? owners : []);
        }

        var shares = Shares.Of(lineup, current.Length);
        var copies = new CopyDraft(lineup, shares, current);
        new CopyBalancer(lineup, copies).Balance();
        var primaries = PrimaryBalancer.Choose(lineup, copies);

        var settled = new ImmutableArray<int>[current.Length];
        var row = new int[lineup.Copies];
        for (var vnode = 0; vnode < settled.Length; vnode++)
        {
            Arrange(lineup, vnode, primaries[vnode], copies.Row(vnode), current[vnode].AsSpan(), row);
            settled[vnode] = current[vnode].AsSpan().SequenceEqual(row) ? current[vnode] : OwnerRows.Of(row);
        }

        return ImmutableCollectionsMarshal.AsImmutableArray(settled);
    }

    /// <summary>
    /// Writes the primary, the replicas that stay in the order they had, and the new ones by score, so that no zone is always
    /// first in line to take over.
    /// </summary>
    private static void Arrange(Lineup lineup, int vnode, int primary, Span<int> owners, ReadOnlySpan<int> before, Span<int> row)
    {
        var placed = 0;
        Put(primary, owners, ref placed);
        foreach (var index in before)
        {
            Put(lineup.At(index), owners, ref placed);
        }

        while (placed < owners.Length)
        {
            var best = owners[placed];
            foreach (var owner in owners[(placed + 1)..])
            {
                var wins = RendezvousScore.Of(lineup.Seeds[owner], ~vnode) < RendezvousScore.Of(lineup.Seeds[best], ~vnode);
                best = wins ? owner : best;
            }

            Put(best, owners, ref placed);
        }

        for (var rank = 0; rank < row.Length; rank++)
        {
            row[rank] = lineup.IndexOf(owners[rank]);
        }
    }

    /// <summary>Swaps a member into the next place, if it is among the owners that have none yet.</summary>
    private static void Put(int member, Span<int> owners, ref int placed)
    {
        for (var at = placed; at < owners.Length; at++)
        {
            if (owners[at] == member)
            {
                owners[at] = owners[placed];
                owners[placed++] = member;
                return;
            }
        }
    }
}
