using System.Collections.Immutable;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Sizing;
using RingOperator.Routing;

namespace RingOperator.Planning.Moves;

/// <summary>
/// Parked copies. A replica that restarts on its volume stops being an owner, so that no write waits for it, but keeps its data
/// and its place: the copy is not made again elsewhere, and is caught up when the member returns.
/// </summary>
internal static class Parking
{
    /// <summary>Gives each member the parked copies that the table's notes list for it.</summary>
    public static void Read(Draft draft)
    {
        foreach (var parked in draft.Notes.Parked ?? [])
        {
            draft.Members.Find(member => member.Name == parked.Member)?.Parked.UnionWith(parked.Slots.SelectMany(draft.VnodesOf));
        }
    }

    /// <summary>Takes the member out of the vnode's owners, if it still is among them, and keeps its place.</summary>
    public static void Park(Draft draft, int vnode, MemberFacts member)
    {
        if (draft.Owns(member, vnode))
        {
            draft.SetOwners(vnode, draft.Owners[vnode].Remove(member.Index));
        }

        member.Parked.Add(vnode);
    }

    /// <summary>
    /// Stops waiting for members that will not bring their copies back. A vnode that has no owner at all keeps even an old copy.
    /// </summary>
    public static void GiveUpOnAbsent(Draft draft)
    {
        foreach (var member in draft.Members.Where(member => member.Parked.Count > 0))
        {
            var gone = member.Down || member.Departure is not (Departure.None or Departure.Removal);
            var hasNothingToOffer = gone && member.Report is null;
            var cannotCatchUp = gone || member.LostData || member.VolumeSwapped;
            member.Parked.RemoveWhere(vnode => draft.Owners[vnode].IsEmpty ? hasNothingToOffer : cannotCatchUp);
        }
    }

    /// <summary>Notes the copies that are still waited for.</summary>
    public static void Write(Draft draft, RingSize size)
    {
        var members = draft.Members.FindAll(member => member.Parked.Count > 0);
        members.ForEach(member => member.Parked.RemoveWhere(vnode => size.Discards || !HasPlaceFor(draft, member, vnode)));
        ImmutableArray<ParkedCopies> parked =
        [
            .. members.Where(member => member.Parked.Count > 0)
                .Select(member => new ParkedCopies(member.Name, [.. SlotRange.Merge(member.Parked.Select(draft.SlotsOf))])),
        ];

        // Notes compare their lists by identity, and a new one would make the step write a table.
        if (!Flat(parked).SequenceEqual(Flat(draft.Notes.Parked ?? [])))
        {
            draft.Notes = draft.Notes with { Parked = parked.IsEmpty ? null : parked };
        }

        static IEnumerable<(string, SlotRange)> Flat(ImmutableArray<ParkedCopies> all) =>
            all.SelectMany(copies => copies.Slots.Select(slots => (copies.Member, slots)));
    }

    private static bool HasPlaceFor(Draft draft, MemberFacts member, int vnode) =>
        !draft.Owns(member, vnode) && draft.Owners[vnode].Length < draft.Spec.Placement.ReplicationFactor;
}
