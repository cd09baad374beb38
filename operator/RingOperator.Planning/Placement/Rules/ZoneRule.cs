namespace RingOperator.Planning.Placement.Rules;

/// <summary>
/// Spreads a vnode's copies over zones as evenly as they go: no zone has two more than another that has a member to spare.
/// That comes to a least and a most number of copies for each zone, which differ by at most one.
/// </summary>
internal sealed class ZoneRule
{
    public const int AnyZone = -1;

    private readonly int[] _starts;
    private readonly int[] _zoneOf;
    private readonly int _least;
    private readonly int _most;

    /// <summary>The copies left over once each zone has its least.</summary>
    private readonly int _spare;

    /// <param name="starts">The first member of each zone, and then the number of members.</param>
    public ZoneRule(int[] starts, int copies)
    {
        _starts = starts;
        _zoneOf = new int[starts[^1]];
        for (var zone = 0; zone < Count; zone++)
        {
            _zoneOf.AsSpan(Start(zone), Size(zone)).Fill(zone);
        }

        while (CopiesAt(_most) < copies)
        {
            _most++;
        }

        _least = CopiesAt(_most) == copies ? _most : _most - 1;
        _spare = copies - CopiesAt(_least);
    }

    public int Count => _starts.Length - 1;

    public int Of(int member) => _zoneOf[member];

    public int Start(int zone) => _starts[zone];

    public int End(int zone) => _starts[zone + 1];

    public int Least(int zone) => Math.Min(Size(zone), _least);

    public int Most(int zone) => Math.Min(Size(zone), _most);

    /// <summary>Whether a member can join these owners and leave a way to complete them within the rule.</summary>
    public bool Admits(ReadOnlySpan<int> owners, int member)
    {
        var zone = Of(member);
        var held = CopiesIn(zone, owners);
        return held < Least(zone) || (held < Most(zone) && SpareUsed(owners) < _spare);
    }

    public bool IsFull(int zone, ReadOnlySpan<int> owners) => CopiesIn(zone, owners) >= Most(zone);

    /// <summary>The first zone that has less than its least among these owners, or <see cref="AnyZone"/>.</summary>
    public int Lacking(ReadOnlySpan<int> owners)
    {
        // Zones have a least only if there are no more of them than copies, so the loop is short.
        for (var zone = 0; _least > 0 && zone < Count; zone++)
        {
            if (CopiesIn(zone, owners) < Least(zone))
            {
                return zone;
            }
        }

        return AnyZone;
    }

    private int Size(int zone) => End(zone) - Start(zone);

    private int CopiesAt(int perZone)
    {
        var copies = 0;
        for (var zone = 0; zone < Count; zone++)
        {
            copies += Math.Min(Size(zone), perZone);
        }

        return copies;
    }

    private int CopiesIn(int zone, ReadOnlySpan<int> owners)
    {
        var copies = 0;
        foreach (var owner in owners)
        {
            copies += Of(owner) == zone ? 1 : 0;
        }

        return copies;
    }

    private int SpareUsed(ReadOnlySpan<int> owners)
    {
        if (_least == 0)
        {
            return owners.Length;
        }

        var used = 0;
        for (var zone = 0; zone < Count; zone++)
        {
            used += CopiesIn(zone, owners) > Least(zone) ? 1 : 0;
        }

        return used;
    }
}
