using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Placement.Hybrid;

/// <summary>The seats that each member held when a round of the <see cref="Balancer"/> began, and has yet to offer.</summary>
internal sealed class SeatLists(Lineup lineup, int[] holders, int width)
{
    private readonly int[] _next = new int[lineup.Count];
    private readonly int[] _ends = new int[lineup.Count];
    private readonly bool[] _offering = new bool[lineup.Count];
    private int[] _seats = [];
    private long[] _keys = [];

    public Span<int> Of(int member) => _seats.AsSpan(_next[member].._ends[member]);

    public void Skip(int member) => _next[member]++;

    public void Refresh()
    {
        if (_seats.Length == 0)
        {
            _seats = new int[holders.Length];
        }
        else if (!_offering.Contains(true))
        {
            return;
        }

        Array.Clear(_offering);
        Array.Clear(_ends);
        foreach (var holder in holders)
        {
            _ends[holder]++;
        }

        for (int member = 0, end = 0; member < lineup.Count; member++)
        {
            _next[member] = _ends[member] = end += _ends[member];
        }

        for (var seat = holders.Length - 1; seat >= 0; seat--)
        {
            _seats[--_next[holders[seat]]] = seat;
        }
    }

    /// <summary>
    /// Puts a member's seats in order, worst rendezvous score first, unless that was done in this round. Members thus give up
    /// different vnodes, and the same ones when asked again half way.
    /// </summary>
    public bool StartOffering(int member)
    {
        if (_offering[member])
        {
            return false;
        }

        var seats = Of(member);
        _keys = _keys.Length < seats.Length ? new long[2 * seats.Length] : _keys;
        var keys = _keys.AsSpan(0, seats.Length);
        for (var at = 0; at < seats.Length; at++)
        {
            keys[at] = ((long)-RendezvousScore.Of(lineup.Seeds[member], seats[at] / width) << 32) | (uint)seats[at];
        }

        keys.Sort();
        for (var at = 0; at < seats.Length; at++)
        {
            seats[at] = (int)keys[at];
        }

        return _offering[member] = true;
    }
}
