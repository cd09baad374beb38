namespace RingOperator.Planning.Placement.Rules;

/// <summary>
/// Each member's exact share of a ring's copies: by weight, except that a member holds a vnode once at most and a zone stays
/// within the <see cref="ZoneRule"/>. Only IEEE 754's basic operations are used, in a fixed order, so every CPU agrees.
/// </summary>
internal static class Shares
{
    /// <summary>A share this close to a whole number, relative to its size, is that number with rounding error on it.</summary>
    private const double Tolerance = 1e-12;

    /// <summary>The shares in the order of <paramref name="members"/>; zero for those that are leaving.</summary>
    public static double[] Of(IReadOnlyList<Candidate> members, int vnodes, int replicationFactor)
    {
        var lineup = new Lineup(members, replicationFactor);
        var byNumber = Of(lineup, vnodes);
        var shares = new double[members.Count];
        for (var member = 0; member < lineup.Count; member++)
        {
            shares[lineup.IndexOf(member)] = byNumber[member];
        }

        return shares;
    }

    public static double[] Of(Lineup lineup, int vnodes)
    {
        var shares = PerVnode(lineup);
        foreach (ref var share in shares.AsSpan())
        {
            share *= vnodes;
            var whole = Math.Round(share);
            share = Math.Abs(share - whole) <= share * Tolerance ? whole : share;
        }

        return shares;
    }

    /// <summary>
    /// Divides by weight, pins the zones that break a bound to that bound, and divides the rest again. With bounds broken on
    /// both sides, only the side that is further out in total is sure to stay out, so only that side is pinned.
    /// </summary>
    private static double[] PerVnode(Lineup lineup)
    {
        var zones = lineup.Zones;
        var shares = new double[lineup.Count];
        var free = Enumerable.Range(0, lineup.Count).ToList();
        var copies = lineup.Copies;
        var beyond = new double[zones.Count];
        while (true)
        {
            Divide(copies, free, lineup.Weights, shares);
            Array.Clear(beyond);
            foreach (var member in free)
            {
                beyond[zones.Of(member)] += shares[member];
            }

            var (net, broken) = (0.0, false);
            for (var at = 0; at < free.Count; at += zones.End(zones.Of(free[at])) - free[at])
            {
                var zone = zones.Of(free[at]);
                beyond[zone] -= Math.Clamp(beyond[zone], zones.Least(zone), zones.Most(zone));
                net += beyond[zone];
                broken |= beyond[zone] != 0;
            }

            if (!broken)
            {
                return shares;
            }

            for (var zone = 0; zone < zones.Count; zone++)
            {
                if (net >= 0 ? beyond[zone] > 0 : beyond[zone] < 0)
                {
                    var bound = net >= 0 ? zones.Most(zone) : zones.Least(zone);
                    var (at, size) = (free.BinarySearch(zones.Start(zone)), zones.End(zone) - zones.Start(zone));
                    Divide(bound, free.GetRange(at, size), lineup.Weights, shares);
                    free.RemoveRange(at, size);
                    copies -= bound;
                }
            }
        }
    }

    /// <summary>Divides a vnode's copies by weight, giving no member more than one.</summary>
    private static void Divide(int copies, List<int> members, double[] weights, double[] shares)
    {
        for (var open = new List<int>(members); open.Count > 0; copies--)
        {
            var heaviest = open[0];
            foreach (var member in open)
            {
                heaviest = weights[member] > weights[heaviest] ? member : heaviest;
            }

            // Weights are taken relative to the heaviest, so that no sum overflows however large they are.
            var total = 0.0;
            foreach (var member in open)
            {
                total += weights[member] / weights[heaviest];
            }

            if (copies <= total)
            {
                foreach (var member in open)
                {
                    shares[member] = weights[member] / weights[heaviest] * copies / total;
                }

                return;
            }

            shares[heaviest] = 1;
            open.Remove(heaviest);
        }
    }
}
