namespace RingOperator.Simulation.Tests;

internal sealed class InvariantException(char invariant, string message)
    : Exception($"Invariant ({invariant}) is broken: {message}")
{
    public char Invariant => invariant;
}

/// <summary>
/// The invariants of docs/guarantees.md, checked against what really is on each disk rather than what anyone believes.
/// </summary>
internal sealed class Invariants(World world)
{
    /// <summary>For each slot, the latest write that a client has had acknowledged or has read.</summary>
    private readonly Write?[] _known = new Write?[world.Spec.Slots];

    /// <summary>For each slot, the highest epoch that a request was served with, and by whom.</summary>
    private readonly (long Epoch, string? Member)[] _served = new (long, string?)[world.Spec.Slots];

    private readonly int[] _losses = new int[world.Spec.Slots];

    /// <summary>For each slot, until when a write to a replica may still arrive.</summary>
    private readonly TimeSpan[] _lateUntil = new TimeSpan[world.Spec.Slots];

    /// <summary>The fewest copies that the ring's size has ever allowed for.</summary>
    private int _leastCopies = int.MaxValue;

    /// <summary>The last table that an operator wrote, whatever has since become of the ConfigMap.</summary>
    public RoutingTable? Table { get; private set; }

    /// <summary>Nothing has crashed or been cut off, so nothing at all may be lost.</summary>
    public bool OnlyPlanned { get; set; }

    /// <summary>A person has given some copy up.</summary>
    public bool GivenUp { get; set; }

    /// <summary>How many have been published.</summary>
    public int Moves { get; private set; }

    public int LostSlots => _losses.Sum();

    private bool Fenced => world.Spec.Failover.Policy != FailoverPolicy.Timeout;

    public bool IsCurrent(string member, int slot) => world.Volumes.DiskOf(member)?.Has(slot, _known[slot]) == true;

    public void NoteReplication(int slot) => _lateUntil[slot] = world.Scheduler.Elapsed + TimeSpan.FromMinutes(1);

    /// <summary>
    /// Whether an app may forget this write: it is a delete that all know of, and no older write can still come.
    /// </summary>
    public bool IsSettledDelete(int slot, Write write) =>
        write.Deletes && write == _known[slot] && world.Scheduler.Elapsed >= _lateUntil[slot];

    /// <summary>
    /// After any change in any sidecar: whoever would serve a slot now is the only one, and has its latest write.
    /// </summary>
    public void CheckServing()
    {
        if (!Fenced)
        {
            return;
        }

        var primaries = new SimPod?[_known.Length];
        foreach (var pod in world.Pods)
        {
            if (pod.View is not { Admitted: true } view || pod.App != view.Journal.App)
            {
                continue;
            }

            foreach (var (first, last) in view.Assigned.Ranges)
            {
                for (var slot = first; slot <= last; slot++)
                {
                    if (view.ForRequest(slot, 0) != Verdict.Serve)
                    {
                        continue;
                    }

                    if (primaries[slot] is { } other)
                    {
                        Fail('a', $"{other.Name} and {pod.Name} both serve slot {slot}.");
                    }
                    else if (!pod.Disk.Has(slot, _known[slot]))
                    {
                        Fail(StaleBreaks(_known[slot]), $"{pod.Name} serves slot {slot} without {_known[slot]}.");
                    }

                    primaries[slot] = pod;
                }
            }
        }
    }

    /// <summary>A request reaches a primary's app. Returns what it must not be older than.</summary>
    public (Write? Write, int Losses) Begin(SimPod pod, int slot, long epoch)
    {
        if (pod.Workspace is { } app && app.Epochs[slot] != epoch)
        {
            Fail('j', $"{pod.Name}'s app gets a request for slot {slot} in epoch {epoch}, which it has not acquired.");
        }

        CheckEpoch(pod, slot, epoch);
        _served[slot] = epoch >= _served[slot].Epoch ? (epoch, pod.Name) : _served[slot];
        return (_known[slot], _losses[slot]);
    }

    public void End(SimPod pod, int slot, long epoch, (Write? Write, int Losses) floor, Write? result)
    {
        // A request that began under a lease may end after it. What it returns must still be right.
        if (!world.Spec.UsesLeases && !world.Setup.Spec.UsesLeases)
        {
            CheckEpoch(pod, slot, epoch);
        }

        if (Fenced && floor.Losses == _losses[slot] && !Write.Reflects(result, floor.Write))
        {
            Fail(StaleBreaks(floor.Write), $"{pod.Name} answered {result} for slot {slot} after {floor.Write}.");
        }

        // Such a request reached its replicas in time, and so is part of any loss that they have had since.
        var lostSince = (world.Spec.UsesLeases || world.Setup.Spec.UsesLeases) && floor.Losses != _losses[slot];
        _known[slot] = result?.Covers(_known[slot]) == true && !lostSince ? result : _known[slot];
    }

    /// <param name="before">The highest epoch that the slot has been acquired with, and by whom.</param>
    public void CheckAcquire(SimPod pod, int slot, long epoch, (long Epoch, string? Instance) before)
    {
        foreach (var other in world.Pods.Where(other => other.Workspace?.Epochs[slot] is not null))
        {
            if (other == pod || (Fenced && !(world.Setup.Spec.UsesLeases && other.Workspace!.OutOfReach)))
            {
                Fail('j', $"{pod.Name} acquires slot {slot} while {other.Name} works on it.");
            }

            Forget(slot);
        }

        if (Fenced && (epoch < before.Epoch || (epoch == before.Epoch && before.Instance != pod.App)))
        {
            Fail('e', $"{pod.App} acquires slot {slot} in epoch {epoch}, after {before.Instance} in epoch {before.Epoch}.");
        }
    }

    /// <summary>An app that fails takes along what it has not saved. That is no fault of the ring's.</summary>
    public void CheckRelease(SimPod pod, int slot, Write? saved, bool cutsJob)
    {
        var losesWrite = !Write.Reflects(saved, _known[slot]);
        if (OnlyPlanned && (losesWrite || cutsJob))
        {
            Fail(losesWrite ? 'b' : 'j', $"{pod.Name} loses slot {slot} {(losesWrite ? "unsaved" : "in mid-job")}.");
        }

        if (losesWrite)
        {
            Forget(slot);
        }
    }

    public void CheckDrop(SimPod pod, int slot)
    {
        // Under Timeout a member may be given back, empty, what an older table has told it to drop.
        if ((Fenced || (_losses[slot] == 0 && pod.View!.Generation == Table!.Generation))
            && _known[slot] is not null && pod.Disk.Has(slot, _known[slot]) && Keepers(slot).Any(keeper => keeper.Uid == pod.Uid))
        {
            Fail('c', $"{pod.Name} drops slot {slot}, which table {Table!.Generation} counts on it for.");
        }
    }

    public void CheckReplicas(int replicas)
    {
        if (world.Spec.WorkloadRef.Kind == WorkloadKind.StatefulSet && replicas < world.Api.Workload.Replicas
            && !(world.Spec.StateIsExternal && replicas == 0)
            && Table!.Members.FirstOrDefault(
                member => world.Api.Workload.PositionOf(member.Name) >= replicas && Holds(member.Name)) is { } holder)
        {
            Fail('d', $"The replicas are lowered to {replicas} while {holder.Name} has a part in table {Table.Generation}.");
        }
    }

    /// <summary>
    /// A Deployment picks its victims after the operator has acted, so a pod that fails in between can be picked instead.
    /// </summary>
    public void CheckScaledAway(SimPod pod)
    {
        if (OnlyPlanned && world.Spec.Scaling == Scaling.Managed && !pod.Status.Outdated && Holds(pod.Name))
        {
            Fail('d', $"{pod.Name} is scaled away while it has a part in table {Table!.Generation}.");
        }
    }

    /// <summary>
    /// The guard lets a pod go. A single copy on a volume that the user has chosen to wait for does not go with it.
    /// </summary>
    public void CheckRemoval(SimPod pod)
    {
        var waitedFor = world.Spec is { KeepsVolumes: true, Disruptions.SingleCopy: SingleCopy.Wait } && _leastCopies == 1;
        waitedFor |= world.Spec.StateIsExternal && world.Api.Workload.Replicas == 0;
        for (var slot = 0; OnlyPlanned && !waitedFor && Table is not null && slot < Table.Slots; slot++)
        {
            var current = Keepers(slot).DistinctBy(keeper => keeper.Name)
                .Where(keeper => world.Pod(keeper.Name) is { Status.Terminating: false, App: not null }
                    && IsCurrent(keeper.Name, slot))
                .ToList();
            if (current.RemoveAll(keeper => keeper.Name == pod.Name) > 0 && current.Count < Math.Max(1, _leastCopies - 1))
            {
                Fail('h', $"{pod.Name} is removed, and the current copies of slot {slot} are down to {current.Count}.");
            }
        }
    }

    public void CheckTable(RoutingTable next, List<SlotRange> lost)
    {
        _leastCopies =
            Math.Min(_leastCopies, Math.Min(world.Spec.Placement.ReplicationFactor, world.Spec.Replicas ?? int.MaxValue));

        // A table that was deleted before anyone read it has had no effect, and is rightly forgotten.
        var before = world.Api.Table == Table ? Table : null;
        if (next.Generation <= before?.Generation)
        {
            Fail('e', $"Generation {next.Generation} follows {before.Generation}.");
        }

        for (var slot = 0; slot < next.Slots; slot++)
        {
            var epoch = next.Epochs[next.VnodeOf(slot)];
            if (before is not null && before.Epochs[before.VnodeOf(slot)] is var was
                && (epoch < was || (epoch == was && before.PrimaryOf(slot)?.Name != next.PrimaryOf(slot)?.Name)))
            {
                var (oldPrimary, newPrimary) = (before.PrimaryOf(slot)?.Name, next.PrimaryOf(slot)?.Name);
                Fail('e', $"Slot {slot} goes from {oldPrimary} in epoch {was} to {newPrimary} in {epoch}.");
            }

            if (lost.Exists(range => range.Contains(slot)))
            {
                CheckLoss(next, slot);
            }
            else if (world.Spec.AllowScaleToZero && next.OwnersOf(slot).IsEmpty)
            {
                Forget(slot);
            }
        }

        if (OnlyPlanned && lost.Count > 0)
        {
            Fail('b', $"Table {next.Generation} reports a loss, though nothing has failed.");
        }

        if (lost.Count > 0 && Fenced && world.Spec.KeepsVolumes && !GivenUp)
        {
            Fail('b', $"Table {next.Generation} gives up slots {SlotRange.Brief(lost)} on a volume, and no person has.");
        }

        Moves += next.Moves.Count(move => move.Id.StartsWith($"{next.Generation}.", StringComparison.Ordinal));
        Table = next;
    }

    /// <summary>A loss may be reported out of caution, but a copy that does have the latest write must then be kept.</summary>
    private void CheckLoss(RoutingTable next, int slot)
    {
        var current = Keepers(slot).Where(keeper => _known[slot] is not null && IsCurrent(keeper.Name, slot)
            && world.Volumes.DiskOf(keeper.Name)!.Writes[slot] is not null).ToList();

        // A table that only the dead had read cannot be restored, and its successor cannot know whom it counted on.
        if (current.Count == 0
            || !Fenced
            || (world.Api.Table != Table && !current.Exists(keeper => keeper.Name == next.PrimaryOf(slot)?.Name)))
        {
            Forget(slot);
        }
        else if (next.PrimaryOf(slot) is not { } heir || !IsCurrent(heir.Name, slot))
        {
            Fail('b', $"Slot {slot} is given up, though {current[0].Name} has {_known[slot]}.");
        }
    }

    private static char StaleBreaks(Write? missed) => missed is { Deletes: true } ? 'i' : 'b';

    private void Forget(int slot) => (_known[slot], _losses[slot]) = (null, _losses[slot] + 1);

    private void CheckEpoch(SimPod pod, int slot, long epoch)
    {
        var (highest, member) = _served[slot];
        if (Fenced && (epoch < highest || (epoch == highest && member is not null && member != pod.Name)))
        {
            Fail(
                epoch < highest ? 'a' : 'e',
                $"{pod.Name} serves slot {slot} in epoch {epoch}, after {member} in epoch {highest}.");
        }
    }

    /// <summary>The members that a table counts on for a slot: its owners, and a target that has served.</summary>
    private IEnumerable<Member> Keepers(int slot)
    {
        var table = Table;
        var target = table?.Moves.FirstOrDefault(move => move.Slots.Contains(slot)
            && table.Members[move.Target].Name == _served[slot].Member
            && _served[slot].Epoch > table.Epochs[table.VnodeOf(slot)]);
        return table is null
            ? []
            : table.OwnersOf(slot).Concat(target is null ? [] : [target.Target]).Select(index => table.Members[index]);
    }

    private bool Holds(string name) => Table?.IndexOf(name) is >= 0 and var index
        && (Table.Owners.Any(owners => owners.Contains(index)) || Table.Moves.Any(move => move.Target == index));

    private void Fail(char invariant, string message) => world.Scheduler.Fail(new InvariantException(invariant, message));
}
