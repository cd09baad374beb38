using System.Security.Cryptography;
using RingOperator.Routing;

namespace RingOperator.Proxy.Keys;

/// <summary>Makes keys that cannot be guessed, and that a chosen member serves. See also <see cref="SessionHomes"/>.</summary>
internal static class NewKeys
{
    /// <summary>A key of a member that takes new sessions, each in proportion to its slots. Any key, if none does.</summary>
    public static string ForSession(RoutingTable table) =>
        Of(table, member => table.Members[member].State == MemberState.Active) ?? Draw(tag: "");

    /// <summary>A key whose primary is such a member, if possible in a vnode that is not moving. Null if there is none.</summary>
    public static string? Of(RoutingTable table, Func<int, bool> isWanted)
    {
        var moving = table.Moves.Where(move => move.Promote).Select(move => move.Slots).ToList();
        bool IsServed(int vnode) => table.Owners[vnode] is [var primary, ..] && isWanted(primary);
        bool Stays(int vnode) => IsServed(vnode) && !moving.Exists(table.SlotsOf(vnode).Overlaps);

        return In(table, Stays) ?? In(table, IsServed);
    }

    /// <summary>It picks a member, and draws until it hits one of its vnodes: on average, about once for each member.</summary>
    private static string? In(RoutingTable table, Func<int, bool> fits)
    {
        var vnodes = Enumerable.Range(0, table.Owners.Length).Where(fits).ToList();
        if (vnodes.Count == 0)
        {
            return null;
        }

        var member = table.Owners[vnodes[RandomNumberGenerator.GetInt32(vnodes.Count)]][0];
        var tag = SessionHomes.TagOf(table.Members[member]);
        while (true)
        {
            var key = Draw(tag);
            if (table.VnodeOf(table.SlotOf(key)) is var vnode && fits(vnode) && table.Owners[vnode][0] == member)
            {
                return key;
            }
        }
    }

    private static string Draw(string tag) =>
        tag + RandomNumberGenerator.GetHexString(SessionHomes.KeyLength - tag.Length, lowercase: true);
}
