using System.Collections.Immutable;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Hybrid;

/// <summary>
/// A first choice of owners. Each vnode keeps as many of its copies as the zone rule allows and gets the rest by rendezvous
/// score, so it obeys the rule at its least cost. Members may still be off their quotas.
/// </summary>
internal sealed class CopyDraft
{
    private readonly Lineup _lineup;
    private readonly int _width;

    public CopyDraft(Lineup lineup, double[] shares, ImmutableArray<ImmutableArray<int>> current)
    {
        (_lineup, _width, Current) = (lineup, lineup.Copies, current);
        Holders = new int[current.Length * _width];
        IsNew = new bool[Holders.Length];
        Displaced = new bool[current.Length];
        Primaries = new int[current.Length];
        PrimaryShares = Array.ConvertAll(shares, share => share / _width);

        var held = new int[lineup.Count];
        for (var vnode = 0; vnode < current.Length; vnode++)
        {
            Keep(vnode, held);
        }

        for (var vnode = 0; vnode < current.Length; vnode++)
        {
            if (Displaced[vnode])
            {
                KeepNeediest(vnode, shares, held);
            }
        }

        Quotas = Quotas.OfCopies(lineup, shares, held, current.Length);
        FillForPrimaries();
        Fill();
    }

    public ImmutableArray<ImmutableArray<int>> Current { get; }

    /// <summary>The owners of each vnode in turn, in no order within it.</summary>
    public int[] Holders { get; }

    /// <summary>For each seat, whether its holder has to be sent the copy.</summary>
    public bool[] IsNew { get; }

    /// <summary>For each vnode, whether a staying member may have a copy of it and no seat.</summary>
    public bool[] Displaced { get; }

    /// <summary>For each vnode, its present primary, or <see cref="Lineup.Nobody"/> if it has none that is staying.</summary>
    public int[] Primaries { get; }

    public double[] PrimaryShares { get; }

    public Quotas Quotas { get; }

    public int MostPrimaries(int member) => (int)Math.Ceiling(PrimaryShares[member]);

    public Span<int> Row(int vnode) => Holders.AsSpan(vnode * _width, _width);

    /// <summary>Seats a vnode's owners in their present order, and counts them all, seated or not.</summary>
    private void Keep(int vnode, int[] held)
    {
        var owners = Current[vnode].AsSpan();
        var row = Row(vnode);
        var kept = 0;
        for (var rank = 0; rank < owners.Length; rank++)
        {
            var member = _lineup.At(owners[rank]);
            if (member == Lineup.Nobody || owners[..rank].Contains(owners[rank]))
            {
                continue;
            }

            held[member]++;
            if (_lineup.Zones.Admits(row[..kept], member))
            {
                row[kept++] = member;
            }
            else
            {
                Displaced[vnode] = true;
            }
        }

        row[kept..].Fill(Lineup.Nobody);
        Primaries[vnode] = owners.IsEmpty ? Lineup.Nobody : _lineup.At(owners[0]);
    }

    /// <summary>Where not all owners can stay, prefers the primary, and then those that are least above their share.</summary>
    private void KeepNeediest(int vnode, double[] shares, int[] held)
    {
        var row = Row(vnode);
        var kept = 0;
        var owners = Current[vnode].Select(_lineup.At).Where(member => member != Lineup.Nobody).Distinct()
            .OrderBy(member => member == Primaries[vnode] ? double.NegativeInfinity : held[member] - shares[member]);
        foreach (var member in owners)
        {
            if (_lineup.Zones.Admits(row[..kept], member))
            {
                row[kept++] = member;
            }
            else
            {
                held[member]--;
            }
        }
    }

    /// <summary>
    /// Gives a vnode whose primary is leaving to a member that has room for the role too. If none of its owners had, another
    /// vnode's primary would have to change to make some.
    /// </summary>
    private void FillForPrimaries()
    {
        if (!Primaries.Contains(Lineup.Nobody))
        {
            return;
        }

        var room = new int[_lineup.Count];
        foreach (var primary in Primaries)
        {
            if (primary != Lineup.Nobody)
            {
                room[primary]--;
            }
        }

        for (var member = 0; member < room.Length; member++)
        {
            room[member] = Math.Min(room[member] + MostPrimaries(member), Quotas.Room[member]);
        }

        var pool = TakerPool.OfAll(_lineup, room);
        for (var vnode = 0; vnode < Primaries.Length; vnode++)
        {
            if (Primaries[vnode] == Lineup.Nobody && Row(vnode).IndexOf(Lineup.Nobody) is > 0 and var rank
                && pool.Best(vnode, Row(vnode)[..rank]) is var taker && room[taker] > 0)
            {
                Give((vnode * _width) + rank, taker);
                pool.Weigh(taker, --room[taker]);
            }
        }
    }

    private void Fill()
    {
        TakerPool? pool = null;
        for (var seat = 0; seat < Holders.Length; seat++)
        {
            if (Holders[seat] == Lineup.Nobody)
            {
                pool ??= TakerPool.OfAll(_lineup, Quotas.Room);
                var (vnode, rank) = Math.DivRem(seat, _width);
                var taker = pool.Best(vnode, Row(vnode)[..rank]);
                Give(seat, taker);
                pool.Weigh(taker, Quotas.Room[taker]);
            }
        }
    }

    private void Give(int seat, int taker)
    {
        (Holders[seat], IsNew[seat]) = (taker, true);
        Quotas.Room[taker]--;
    }
}
