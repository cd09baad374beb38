using System.Collections.Immutable;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Recovery;

/// <summary>
/// Starts a ring from the table on its pods' volumes, after a reinstall or a restore, so that every slot stays where its data is
/// and every epoch carries on.
/// </summary>
internal static class VolumeAdoption
{
    /// <summary>What a person sets the give-up annotation to, on any pod, where no single volume is in question.</summary>
    private const string AllVolumes = "volumes";

    public static TableSearch AwaitPods(RingSpec spec, Workload workload, int wanted, int running)
    {
        var raises = spec is { Scaling: Scaling.Managed, Suspend: false };
        var advice = wanted > workload.Replicas && !raises ? $" Scale {spec.WorkloadRef} to {wanted}." : "";
        return new TableSearch.Waiting(
            new("AwaitingVolumes", $"{running} of {wanted} pods are running. Their volumes may hold slots from an earlier ring, "
                + $"so nothing is placed until each has said what it has.{advice}"),
            raises && wanted > workload.Replicas ? wanted : null);
    }

    /// <summary>Why a new ring can neither adopt these pods' volumes nor take them for empty.</summary>
    /// <param name="holder">The pod with the newest table, if any has one.</param>
    public static Finding? Objection(List<Pod> pods, Pod? holder)
    {
        var holders = pods.FindAll(pod => pod.Report!.Holdings is not null);
        var onePerRing = holders.Where(pod => pod.Report!.Holdings!.Founded is not null)
            .DistinctBy(pod => pod.Report!.Holdings!.Founded);
        if (onePerRing.ToList() is [var one, var other, ..])
        {
            return new("CannotAdopt", $"The volumes of {one.Name} and {other.Name} hold slots of two different rings. "
                + "Give the pods the volumes of one ring, or empty ones.");
        }

        var unknown = holders.FirstOrDefault() ?? pods.Find(pod => pod is { VolumeWasUsed: true, JournalOnVolume: false });
        return holder is null && unknown is not null && !IsGivenUp(pods)
            ? new("CannotAdopt", $"{unknown.Name}'s volume has been used before, but no sidecar has a table that says which "
                + "slots it holds. Restore the routing table's ConfigMap from a backup, or place all slots afresh, whatever is "
                + $"on the volumes, with {Wording.GiveUp(AllVolumes)}.")
            : null;
    }

    /// <summary>What comes of the table that a <see cref="TableSearch.HeldBy"/> pointed to.</summary>
    /// <param name="seen">With that table.</param>
    public static TableSearch Resume(Observation seen)
    {
        var held = seen.Table!;
        if (!seen.Spec.KeepsVolumes || seen.Spec.StoreKeepsMap || IsOfRunningRing(seen))
        {
            return new TableSearch.Found(held, Restore: true);
        }

        // The old ring may have been larger, and its last pods may have the newest table.
        var running = seen.Pods.Where(pod => pod.Report is not null).ToLookup(pod => seen.Workload.PositionOf(pod.Name));
        var wanted = PodsWithData(held, seen.Workload);
        if (!Enumerable.Range(0, wanted).All(running.Contains))
        {
            return AwaitPods(seen.Spec, seen.Workload, wanted, running.Count);
        }

        var volumes = held.Members
            .Select(member => new Volume(member, running[seen.Workload.PositionOf(member.Name)].FirstOrDefault()))
            .ToList();
        var missing = Enumerable.Range(0, held.Owners.Length).Where(vnode => IsMissing(held, vnode, volumes)).ToList();
        if (missing.Count > 0 && !IsGivenUp(seen.Pods))
        {
            return new TableSearch.Lost(new("CannotAdopt", "The volumes are not from one moment: those that should have slots "
                + $"{SlotRange.Brief(missing.Select(held.SlotsOf))} by the newest table do not. Restore all from one backup, "
                + $"or go on without those slots' data with {Wording.GiveUp(AllVolumes)}."));
        }

        return new TableSearch.Found(Adopted(seen, volumes), Restore: true);
    }

    private static bool IsOfRunningRing(Observation seen) => seen.LastGeneration > 0 && seen.Table!.Ring == seen.Ring;

    /// <summary>The replicas that it takes to reach every member that has a copy, or is being sent one.</summary>
    private static int PodsWithData(RoutingTable table, Workload workload) => table.Owners
        .SelectMany(owners => owners)
        .Concat(table.Moves.Select(move => move.Target))
        .Distinct()
        .Select(member => workload.PositionOf(table.Members[member].Name) + 1)
        .DefaultIfEmpty()
        .Max();

    private static bool IsGivenUp(IEnumerable<Pod> pods) => pods.Any(pod => pod.GivesUp == AllVolumes);

    /// <summary>An owner that has another volume altogether is the running ring's to deal with.</summary>
    private static bool IsMissing(RoutingTable table, int vnode, List<Volume> volumes) => !table.Owners[vnode].IsEmpty
        && table.Owners[vnode].All(owner => volumes[owner].IsOwn && !volumes[owner].Has(table.SlotsOf(vnode)));

    private static RoutingTable Adopted(Observation seen, List<Volume> volumes)
    {
        var held = seen.Table!;
        var (owners, epochs) = (held.Owners.ToArray(), held.Epochs.ToArray());
        for (var vnode = 0; vnode < owners.Length; vnode++)
        {
            var slots = held.SlotsOf(vnode);
            var whole = owners[vnode].RemoveAll(owner => !volumes[owner].Has(slots));
            if (whole.IsEmpty || held.Moves.Any(move => move.Slots.Overlaps(slots)))
            {
                continue;
            }

            // Backups of two copies were not taken at one instant, so one is kept and the others are made from it.
            var inStep = held.Ring == seen.Ring && whole.All(owner => volumes[owner].IsOriginal);
            epochs[vnode] += whole[0] == owners[vnode][0] ? 0 : 1;
            owners[vnode] = inStep ? whole : OwnerRows.Of([whole[0]]);
        }

        var members = MembersOn(seen, volumes);
        return new(seen.Ring, held.Generation, held.KeyHash, held.Slots, members, [.. owners], [.. epochs], held.Moves)
        {
            Driver = held.Driver,
            Storage = held.Storage,
            Founded = held.Founded,
            Notes = held.Notes with { Room = null, ShortSince = null },
        };
    }

    private static ImmutableArray<Member> MembersOn(Observation seen, List<Volume> volumes)
    {
        // An older table does not say where journals were kept. One that has outlived its pod shows it.
        var journalsOnVolumes = volumes.Exists(volume => volume.IsOwn && volume.Pod!.Uid != volume.Member.Uid);
        return
        [
            .. volumes.Select(volume => volume.Member with
            {
                Name = seen.Spec.WorkloadRef.Name + volume.Member.Name[volume.Member.Name.LastIndexOf('-')..],

                // The old ring may still be running in another namespace, and must get none of this one's requests.
                Uid = seen.Table!.Ring == seen.Ring ? volume.Member.Uid : $"former-{volume.Member.Uid}",
                Address = volume.Pod?.Address ?? volume.Member.Address,
                Volume = volume.IsOwn ? volume.Pod!.Volume : volume.Member.Volume,
                JournalOnVolume = volume.Member.JournalOnVolume || journalsOnVolumes,
            }),
        ];
    }

    /// <summary>A member of the old ring, and the pod that has its ordinal now.</summary>
    private sealed record Volume(Member Member, Pod? Pod)
    {
        private readonly Holdings? _holdings =
            Pod?.Report?.Holdings is { } holdings && holdings.Journal == Member.Incarnation?.Journal ? holdings : null;

        /// <summary>The pod has the member's journal.</summary>
        public bool IsOwn => _holdings is not null;

        /// <summary>It is known to be the member's volume itself, and no copy of it.</summary>
        public bool IsOriginal => Pod?.Uid == Member.Uid || (Member.Volume is not null && Member.Volume == Pod?.Volume);

        public bool Has(SlotRange slots) =>
            _holdings?.Slots.Any(range => range.Contains(slots.First) && range.Contains(slots.Last)) == true;
    }
}
