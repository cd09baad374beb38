using System.Collections.Immutable;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Placement.Hybrid;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Routing;
using Layout = System.Collections.Immutable.ImmutableArray<System.Collections.Immutable.ImmutableArray<int>>;

namespace RingOperator.Planning.Load;

/// <summary>
/// Makes load-aware placement last. Ordinary placement is shown each pinned vnode at its home, where the counts balance, so it
/// finds nothing to correct; the goal then has the vnode on the pin's owners. No single move can upset that.
/// </summary>
internal static class Pins
{
    /// <summary>Places around the draft's pins, and takes out of its notes those that cannot hold.</summary>
    /// <param name="place">Ordinary placement.</param>
    public static Layout PlaceAround(Draft draft, IReadOnlyList<Candidate> members, Layout current, Func<Layout, Layout> place)
    {
        if (draft.Notes.Pins is not { } stored || !draft.Spec.Placement.LoadAware.Enabled)
        {
            Store(draft, []);
            return place(current);
        }

        var pins = Resolve(draft, members, stored);
        while (true)
        {
            var atHome = current.ToArray();
            pins.ForEach(pin => atHome[pin.Vnode] = pin.Home);
            var goal = place([.. atHome]).ToArray();

            // A pin yields where the counts need another home. Its vnode then counts where it really is, so place again.
            if (pins.RemoveAll(pin => !Vnodes.SameOwners(goal[pin.Vnode], pin.Home)) > 0)
            {
                continue;
            }

            pins.ForEach(pin => goal[pin.Vnode] = pin.Owners);
            if (pins.Count != stored.Length || !stored.All(pin => CoversOneVnode(draft, pin)))
            {
                Store(draft, pins);
            }

            return [.. goal];
        }
    }

    /// <summary>
    /// Replaces the draft's pins with those that lead to these owners. Homes are chosen afresh, as near to them as the counts
    /// allow, so pins that cancel out disappear and their number follows the skew, not the ring's history.
    /// </summary>
    public static void Set(Draft draft, IReadOnlyList<Candidate> members, Layout owners)
    {
        var homes = HybridPlacement.Place(members, owners, draft.Spec.Placement.ReplicationFactor);
        var pins = owners.Select((row, vnode) => new VnodePin(vnode, row, homes[vnode]));
        Store(draft, [.. pins.Where(pin => !IsNeedless(draft, pin))]);
    }

    /// <summary>Comes after the wave, which may change owners itself: a ring that is Ready has no write to come.</summary>
    public static void DropSpent(Draft draft)
    {
        if (draft.Notes.Pins is { } stored)
        {
            var indexes = draft.Members.ToDictionary(member => member.Name, member => member.Index);
            ImmutableArray<int> Row(ImmutableArray<string> names) =>
                ImmutableArray.CreateRange(names, name => indexes.GetValueOrDefault(name, -1));
            var left = stored.RemoveAll(pin =>
                draft.VnodesOf(pin.Slots).All(vnode => IsNeedless(draft, new(vnode, Row(pin.Owners), Row(pin.Home)))));
            draft.Notes = draft.Notes with { Pins = left.IsEmpty ? null : left };
        }
    }

    private static bool CoversOneVnode(Draft draft, Pin pin) => pin.Slots == draft.SlotsOf(draft.VnodeOf(pin.Slots.First));

    private static bool IsNeedless(Draft draft, VnodePin pin) =>
        Vnodes.SameOwners(pin.Owners, pin.Home) && Vnodes.SameOwners(pin.Owners, draft.Owners[pin.Vnode]);

    /// <summary>The pins whose members are all due a share and still obey the zone rule, one for each vnode.</summary>
    private static List<VnodePin> Resolve(Draft draft, IReadOnlyList<Candidate> members, ImmutableArray<Pin> stored)
    {
        var lineup = new Lineup(members, draft.Spec.Placement.ReplicationFactor);
        var indexes = members.Index().Where(member => member.Item.Weight > 0)
            .ToDictionary(each => each.Item.Name, each => each.Index);
        var pins = new List<VnodePin>();
        foreach (var pin in stored)
        {
            if (Row(pin.Owners) is { } owners && Row(pin.Home) is { } home)
            {
                pins.AddRange(draft.VnodesOf(pin.Slots).Select(vnode => new VnodePin(vnode, owners, home)));
            }
        }

        return pins;

        ImmutableArray<int>? Row(ImmutableArray<string> names) =>
            names.All(indexes.ContainsKey) && ImmutableArray.CreateRange(names, name => indexes[name]) is var row
            && lineup.Allows(row) ? row : null;
    }

    private static void Store(Draft draft, List<VnodePin> pins)
    {
        draft.Notes = draft.Notes with
        {
            Pins = pins.Count == 0
                ? null
                : [.. pins.Select(pin => new Pin(draft.SlotsOf(pin.Vnode), Names(pin.Owners), Names(pin.Home)))],
        };

        ImmutableArray<string> Names(ImmutableArray<int> row) => [.. row.Select(member => draft.Members[member].Name)];
    }

    /// <summary>A pin on one vnode, with members as indexes into the draft's.</summary>
    private sealed record VnodePin(int Vnode, ImmutableArray<int> Owners, ImmutableArray<int> Home);
}
