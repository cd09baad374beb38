using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Hybrid;

/// <summary>Chooses each vnode's primary among its owners, changing the fewest that bring all members to their quotas.</summary>
/// <remarks>
/// There is always a way. Splitting each vnode's role equally among its owners gives a member its copies divided by the
/// replication factor, which lies between its share of primaries rounded down and up; and where a flow with whole bounds has
/// a fractional solution, it has a whole one.
/// </remarks>
internal sealed class PrimaryBalancer : Balancer
{
    private readonly CopyDraft _copies;

    private PrimaryBalancer(Lineup lineup, Quotas quotas, int[] primaries, CopyDraft copies)
        : base(lineup, quotas, primaries, width: 1) => _copies = copies;

    public static int[] Choose(Lineup lineup, CopyDraft copies)
    {
        var primaries = new int[copies.Primaries.Length];
        var held = new int[lineup.Count];
        var chances = new int[lineup.Count];
        for (var vnode = 0; vnode < primaries.Length; vnode++)
        {
            var owners = copies.Row(vnode);
            primaries[vnode] = owners.Contains(copies.Primaries[vnode]) ? copies.Primaries[vnode] : Lineup.Nobody;
            if (primaries[vnode] != Lineup.Nobody)
            {
                held[primaries[vnode]]++;
                continue;
            }

            foreach (var owner in owners)
            {
                chances[owner]++;
            }
        }

        var quotas = Quotas.OfPrimaries(lineup, copies.PrimaryShares, held, primaries.Length);
        for (var vnode = 0; vnode < primaries.Length; vnode++)
        {
            if (primaries[vnode] == Lineup.Nobody)
            {
                primaries[vnode] = Neediest(copies.Row(vnode), quotas.Room, chances);
                quotas.Room[primaries[vnode]]--;
            }
        }

        new PrimaryBalancer(lineup, quotas, primaries, copies).Balance();
        return primaries;
    }

    protected override int FindTaker(int seat, int level)
    {
        var best = Lineup.Nobody;
        foreach (var owner in _copies.Row(seat))
        {
            if (Levels[owner] == level && Value(seat, owner) == Value(seat, Holders[seat])
                && (best == Lineup.Nobody || Room[owner] > Room[best]))
            {
                best = owner;
            }
        }

        return best;
    }

    /// <summary>The owner with the most room per vnode that it could still lead. Uses up one chance of each owner.</summary>
    private static int Neediest(ReadOnlySpan<int> owners, int[] room, int[] chances)
    {
        var best = owners[0];
        foreach (var owner in owners)
        {
            best = (long)room[owner] * chances[best] > (long)room[best] * chances[owner] ? owner : best;
        }

        foreach (var owner in owners)
        {
            chances[owner]--;
        }

        return best;
    }

    private int Value(int vnode, int member) => Prices[member] + (member == _copies.Primaries[vnode] ? 0 : 1);
}
