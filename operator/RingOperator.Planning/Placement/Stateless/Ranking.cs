using System.Collections.Immutable;
using System.Runtime.InteropServices;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Stateless;

/// <summary>
/// A stateless algorithm, as an order of the members for each slot. The first is the published algorithm's answer, and is the
/// primary whatever the zones. Replicas are the next in that order that the <see cref="ZoneRule"/> allows.
/// </summary>
internal abstract class Ranking(Lineup lineup)
{
    protected Lineup Lineup => lineup;

    /// <param name="current">A row for each slot. Those that are right already are returned as they are.</param>
    public ImmutableArray<ImmutableArray<int>> Place(ImmutableArray<ImmutableArray<int>> current)
    {
        var settled = new ImmutableArray<int>[current.Length];
        var (owners, row) = (new int[lineup.Copies], new int[lineup.Copies]);
        for (var slot = 0; slot < settled.Length; slot++)
        {
            for (var rank = 0; rank < owners.Length; rank++)
            {
                owners[rank] = Next(slot, owners.AsSpan(0, rank));
                row[rank] = lineup.IndexOf(owners[rank]);
            }

            settled[slot] = current[slot].AsSpan().SequenceEqual(row) ? current[slot] : [.. row];
        }

        return ImmutableCollectionsMarshal.AsImmutableArray(settled);
    }

    /// <summary>The first member in the slot's order that <see cref="MayJoin"/> these owners.</summary>
    protected abstract int Next(int slot, ReadOnlySpan<int> owners);

    protected bool MayJoin(ReadOnlySpan<int> owners, int member) =>
        owners.IsEmpty || (!owners.Contains(member) && lineup.Zones.Admits(owners, member));
}
