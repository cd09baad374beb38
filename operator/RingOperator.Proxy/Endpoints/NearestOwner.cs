using RingOperator.Protocol.Ownership;
using RingOperator.Routing;

namespace RingOperator.Proxy.Endpoints;

internal static class NearestOwner
{
    /// <summary>The nearest live owner of a slot: this member, one in its zone, or else any. Null if none is live.</summary>
    public static Member? Of(View view, int slot, string? zone, Func<Member, bool> reachable)
    {
        var owners = view.Table!.OwnersOf(slot)
            .Select(owner => view.Table.Members[owner])
            .Where(owner => owner.IsLive && reachable(owner))
            .ToList();
        var near = owners.FindAll(owner => zone is not null && owner.Zone == zone);
        var choices = near.Count > 0 ? near : owners;
        return owners.Find(owner => owner.Name == view.Self.Name)
            ?? (choices.Count == 0 ? null : choices[Random.Shared.Next(choices.Count)]);
    }
}
