using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Hybrid;

/// <summary>Shares rounded to whole numbers with the same sum, and how far each member is from its own.</summary>
internal sealed class Quotas
{
    private readonly double[] _shares;
    private readonly bool[] _roundedUp;

    /// <param name="held">What each member has now.</param>
    private Quotas(Lineup lineup, double[] shares, int[] held)
    {
        _shares = shares;
        _roundedUp = new bool[shares.Length];
        Room = new int[shares.Length];
        ByClaim = new int[shares.Length];
        var claims = new long[shares.Length];
        for (var member = 0; member < shares.Length; member++)
        {
            Room[member] = (int)shares[member] - held[member];
            ByClaim[member] = member;

            // One sort key, lowest first: it has the extra one already, its remainder is large, chance, and its number.
            var saves = Room[member] < 0 ? 0L : 1L;
            var shortfall = (long)((Math.Ceiling(shares[member]) - shares[member]) * 0xFFFF);
            long chance = RendezvousScore.Of(lineup.Seeds[member], ~shares.Length);
            claims[member] = (saves << 62) | (shortfall << 46) | (chance << 22) | (uint)member;
        }

        Array.Sort(claims, ByClaim);
    }

    /// <summary>Each member's quota less what it holds: negative while it has too much.</summary>
    public int[] Room { get; }

    /// <summary>The members, from the best claim to be rounded up to the worst.</summary>
    public int[] ByClaim { get; }

    /// <summary>Rounds so that each zone's total is one that the zone rule can give it.</summary>
    public static Quotas OfCopies(Lineup lineup, double[] shares, int[] held, int vnodes)
    {
        var quotas = new Quotas(lineup, shares, held);
        var zones = lineup.Zones;
        var totals = new int[zones.Count];
        for (var member = 0; member < shares.Length; member++)
        {
            totals[zones.Of(member)] += (int)shares[member];
        }

        var left = (vnodes * lineup.Copies) - totals.Sum();
        RoundUpTo(zones.Least);
        RoundUpTo(zones.Most);
        return quotas;

        void RoundUpTo(Func<int, int> bound)
        {
            foreach (var member in quotas.ByClaim)
            {
                var zone = zones.Of(member);
                if (left > 0 && quotas.CanRoundUp(member) && totals[zone] < bound(zone) * vnodes)
                {
                    quotas.RoundUp(member);
                    totals[zone]++;
                    left--;
                }
            }
        }
    }

    public static Quotas OfPrimaries(Lineup lineup, double[] shares, int[] held, int vnodes)
    {
        var quotas = new Quotas(lineup, shares, held);
        var left = vnodes - shares.Sum(share => (int)share);
        foreach (var member in quotas.ByClaim)
        {
            if (left > 0 && quotas.CanRoundUp(member))
            {
                quotas.RoundUp(member);
                left--;
            }
        }

        return quotas;
    }

    public bool CanRoundUp(int member) => !_roundedUp[member] && _shares[member] != (int)_shares[member];

    public bool CanRoundDown(int member) => _roundedUp[member];

    /// <summary>Rounds one member up in place of another, which has the effect on their room of a move between them.</summary>
    public void Trade(int up, int down)
    {
        RoundUp(up);
        _roundedUp[down] = false;
        Room[down]--;
    }

    private void RoundUp(int member)
    {
        _roundedUp[member] = true;
        Room[member]++;
    }
}
