using System.Buffers.Text;
using System.Collections.Frozen;
using System.IO.Hashing;
using System.Text;
using RingOperator.Routing;

namespace RingOperator.Proxy.Keys;

/// <summary>
/// A key that a sidecar has made starts with a tag of the pod that it was made for. Under the driver None nothing follows a slot
/// that moves, so such a key goes on leading to that pod.
/// </summary>
internal sealed class SessionHomes
{
    public const int TagLength = 16;
    public const int KeyLength = TagLength + 32;

    private volatile Homes? _homes;

    public static string TagOf(Member member) => $"{HashOf(member):x16}";

    /// <summary>Null for any other key, and once the pod is gone or down.</summary>
    public Member? Of(RoutingTable table, ReadOnlySpan<byte> key)
    {
        if (key.Length != KeyLength || table.Driver != HandoffDriver.None
            || !Utf8Parser.TryParse(key[..TagLength], out ulong tag, out var length, 'x') || length != TagLength)
        {
            return null;
        }

        var homes = _homes is { } known && known.Table == table ? known : _homes = new(table, ByTag(table));
        return homes.ByTag.GetValueOrDefault(tag);
    }

    private static ulong HashOf(Member member) => XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(member.Uid));

    private static FrozenDictionary<ulong, Member> ByTag(RoutingTable table) =>
        table.Members.Where(member => member.State != MemberState.Down).DistinctBy(HashOf).ToFrozenDictionary(HashOf);

    private sealed record Homes(RoutingTable Table, FrozenDictionary<ulong, Member> ByTag);
}
