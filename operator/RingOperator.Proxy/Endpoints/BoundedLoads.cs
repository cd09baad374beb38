using System.IO.Hashing;
using System.Runtime.InteropServices;
using RingOperator.Routing;

namespace RingOperator.Proxy.Endpoints;

/// <summary>
/// Consistent hashing with bounded loads, over the requests that this sidecar has in flight: a member is given one only while
/// that leaves it within the table's multiple of its share of them, rounded up.
/// </summary>
internal sealed class BoundedLoads
{
    private readonly Lock _lock = new();
    private readonly Dictionary<string, int> _inFlight = [];
    private int _total;

    /// <summary>
    /// The first member with room: of the slot's owners, and then of the rest in an order that is the slot's own.
    /// </summary>
    /// <returns>Null if there is none to choose from. Otherwise it counts as in flight until <see cref="Release"/>.</returns>
    public Member? Take(RoutingTable table, int slot, Func<Member, bool> reachable)
    {
        var owners = table.OwnersOf(slot);
        var members = table.Members.Index()
            .Where(next => reachable(next.Item)
                && (next.Item.State == MemberState.Active || (next.Item.IsLive && owners.Contains(next.Index))))
            .ToList();
        var (bound, weights) = (table.LoadBound!.Value, members.Sum(next => next.Item.Weight));
        lock (_lock)
        {
            var chosen = members
                .Where(next => _inFlight.GetValueOrDefault(next.Item.Name) < bound * (_total + 1) * next.Item.Weight / weights)
                .OrderBy(next => (
                    (uint)owners.IndexOf(next.Index),
                    XxHash3.HashToUInt64(MemoryMarshal.AsBytes(next.Item.Name.AsSpan()), slot)))
                .FirstOrDefault()
                .Item;
            if (chosen is not null)
            {
                _inFlight[chosen.Name] = _inFlight.GetValueOrDefault(chosen.Name) + 1;
                _total++;
            }

            return chosen;
        }
    }

    public void Release(Member member)
    {
        lock (_lock)
        {
            _total--;
            if (--_inFlight[member.Name] == 0)
            {
                _inFlight.Remove(member.Name);
            }
        }
    }
}
