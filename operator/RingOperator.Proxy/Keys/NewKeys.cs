using System.Security.Cryptography;
using RingOperator.Routing;

namespace RingOperator.Proxy.Keys;

/// <summary>Makes keys that cannot be guessed, and that a chosen member serves.</summary>
internal static class NewKeys
{
    private const int HexDigits = 32;

    /// <summary>A key of a member that takes new sessions, each in proportion to its slots. Any key, if none does.</summary>
    public static string ForSession(RoutingTable table) =>
        Of(table, member => table.Members[member].State == MemberState.Active) ?? Any();

    /// <summary>A key whose primary is such a member, if possible in a vnode that is not moving. Null if there is none.</summary>
    public static string? Of(RoutingTable table, Func<int, bool> isWanted)
    {
        var moving = table.Moves.Where(move => move.Promote).Select(move => move.Slots).ToList();
        bool IsServed(int vnode) => table.Owners[vnode] is [var primary, ..] && isWanted(primary);
        bool Stays(int vnode) => IsServed(vnode) && !moving.Exists(table.SlotsOf(vnode).Overlaps);
        return In(table, Stays) ?? In(table, IsServed);
    }

    /// <summary>It draws until it hits, which on average takes as many draws as there are vnodes for each that fits.</summary>
    private static string? In(RoutingTable table, Func<int, bool> fits)
    {
        if (!Enumerable.Range(0, table.Owners.Length).Any(fits))
        {
            return null;
        }

        while (true)
        {
            var key = Any();
            if (fits(table.VnodeOf(table.SlotOf(key))))
            {
                return key;
            }
        }
    }

    private static string Any() => RandomNumberGenerator.GetHexString(HexDigits, lowercase: true);
}
