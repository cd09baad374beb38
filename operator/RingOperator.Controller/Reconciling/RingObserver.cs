using System.Collections.Immutable;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Recovery;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Controller.Reconciling;

/// <summary>A ring's objects, at the versions that a step's writes are conditional on.</summary>
/// <param name="Stored">The table's ConfigMap, if there is one.</param>
internal sealed record RingObjects(RingView Ring, RingSpec Spec, WorkloadView Workload, TableView? Stored)
{
    public IReadOnlyList<PodView> Pods { get; init; } = [];
}

/// <summary>Gathers what a step needs to know, from the caches wherever their word is enough.</summary>
internal sealed class RingObserver(ClusterCache cache, ApiClient api, SidecarClient sidecars, RingWriter writer)
{
    /// <exception cref="StallException">The ring cannot work.</exception>
    public async Task<RingObjects> FindObjectsAsync(RingView ring, RingMemory memory, CancellationToken cancel)
    {
        try
        {
            var spec = ring.Spec ?? throw new StallException("InvalidSpec", ring.Fault!);
            RefuseSecondClaim(ring, spec);
            var workload = await WorkloadAsync(ring, spec.WorkloadRef, memory.InDoubt, cancel);
            await cache.IncludePodsAsync(ring, workload, cancel);
            var stored = await StoredAsync(ring, memory.InDoubt, cancel);
            memory.InDoubt = false;
            return new(ring, spec, workload, stored);
        }
        catch (StallException)
        {
            memory.Polls.Follow([]);
            memory.Load.Stop();
            throw;
        }
    }

    /// <summary>The observation to step from; or, while the newest table is still being looked for, what is awaited.</summary>
    /// <exception cref="StallException">The table is lost.</exception>
    public async Task<(RingObjects Objects, Observation? Seen, Finding? Awaited)> ObserveAsync(
        RingObjects objects, RingMemory memory, CancellationToken cancel)
    {
        var (ring, spec, workload, configMap) = objects;
        var stored = configMap?.Table is { } table && table.Ring == ring.Meta.Key.ToString() ? table : null;
        var lastGeneration = Math.Max(ring.Status.TableGeneration, memory.Generation);

        var pods = await PodsAsync(stored, memory.Table);
        var search =
            TableSearch.Run(spec, workload.Workload, pods, stored, memory.Table, lastGeneration, configMap?.Meta.Version);
        if (search is TableSearch.NeedsPlaceholder)
        {
            return await ObserveAsync(
                objects with { Stored = await writer.CreatePlaceholderAsync(objects, cancel) }, memory, cancel);
        }

        if (search is TableSearch.HeldBy(var holder, var generation, var onVolume))
        {
            var held = await sidecars.TableAsync(
                ring.Meta.Key, objects.Pods.First(pod => pod.Meta.Uid == holder.Uid), onVolume, cancel);
            if (held.Generation < generation)
            {
                throw new SidecarException($"{holder.Name} reported table {generation} but gave {held.Generation}.");
            }

            pods = await PodsAsync(held);
            search = VolumeAdoption.Resume(
                new(ring.Meta.Key.ToString(), spec, workload.Workload, pods, held) { LastGeneration = lastGeneration });
        }

        if (search is TableSearch.Waiting { RaiseReplicas: { } replicas })
        {
            await writer.RaiseReplicasAsync(workload, replicas, cancel);
        }

        if (search is not TableSearch.Found found)
        {
            return search is TableSearch.Lost(var lost)
                ? throw new StallException(lost.Reason, lost.Message)
                : (objects, null, ((TableSearch.Waiting)search).Finding);
        }

        if (found.Table is null && spec.StateIsExternal && memory.Census.EarlierPods(workload) is { } earlier)
        {
            return (objects, null, earlier);
        }

        // Only now: a table that was merely read must not spare the next search from asking the sidecars.
        if (found is { Table: not null, Restore: false })
        {
            memory.Remember(found.Table);
        }

        var seen = new Observation(ring.Meta.Key.ToString(), spec, workload.Workload, pods, found.Table)
        {
            Restore = found.Restore || (found.Table is not null && configMap?.IsTiedTo(ring.Meta) != true),
            LastGeneration = lastGeneration,
            Load = memory.Load.Latest,
        };
        return (objects, seen, null);

        async Task<ImmutableArray<Pod>> PodsAsync(params RoutingTable?[] tables)
        {
            objects = objects with { Pods = await memory.Census.TakeAsync(spec, workload, tables, cancel) };
            memory.Polls.Follow(spec.Handoff.Driver == HandoffDriver.None ? [] : objects.Pods);
            memory.Load.Follow(spec.Placement.LoadAware, objects.Pods);
            return [.. objects.Pods.Select(pod => memory.Polls.WithReport(pod.Pod))];
        }
    }

    private void RefuseSecondClaim(RingView ring, RingSpec spec)
    {
        // Creation times are whole seconds; within one, the ring that already has a table keeps working.
        var first = cache.Rings.Find(ring.Claim).Where(each => !each.Meta.Deleting)
            .OrderBy(each => each.Created)
            .ThenBy(each => each.Status.TableGeneration == 0)
            .ThenBy(each => each.Meta.Key.Name, StringComparer.Ordinal)
            .FirstOrDefault(ring);
        if (first.Meta.Key != ring.Meta.Key)
        {
            throw new StallException("WorkloadInUse", $"{spec.WorkloadRef} already belongs to the older ShardRing "
                + $"{first.Meta.Key.Name}. Delete one of the two rings, or change spec.workloadRef.");
        }
    }

    private async Task<WorkloadView> WorkloadAsync(RingView ring, WorkloadRef reference, bool live, CancellationToken cancel)
    {
        var kind = WorkloadView.KindOf(reference);
        var key = ring.Meta.Key with { Name = reference.Name };
        var workload = live ? null : cache.Workloads(kind).Get(key);
        if (workload is null && await api.GetAsync(kind, key, cancel) is { } json)
        {
            workload = cache.Workloads(kind).Offer(WorkloadView.From(kind, json));
        }

        return workload ?? throw new StallException(
            "WorkloadNotFound",
            $"There is no {reference} in the namespace {key.Namespace}. Create it, or correct spec.workloadRef.");
    }

    private async Task<TableView?> StoredAsync(RingView ring, bool live, CancellationToken cancel)
    {
        var key = TableView.KeyFor(ring.Meta.Key);
        var stored = live ? null : cache.Tables.Get(key);
        if (stored is null && await api.GetAsync(ApiKind.ConfigMap, key, cancel) is { } json)
        {
            stored = TableView.From(json);
            if (stored.Labelled is not null)
            {
                cache.Tables.Offer(stored);
            }
        }

        if (stored?.BelongsTo(ring.Meta) == false)
        {
            throw new StallException("ForeignConfigMap", $"The ConfigMap {key.Name} is not this ring's, and the routing table "
                + "needs that name. Delete or rename the ConfigMap, or give the ring another name.")
            {
                Recheck = true,
            };
        }

        if (stored?.NewerFormat is { } format)
        {
            throw new StallException("TableTooNew", $"The ConfigMap {key.Name} holds a table of format {format}, "
                + $"and this operator writes format {TableJson.Format}. Upgrade the operator.")
            {
                Recheck = stored.Labelled is null,
            };
        }

        return stored;
    }
}
