using System.Globalization;
using System.Net;
using System.Runtime.ExceptionServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Controller.Guarding;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.Controller.Telemetry;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Recovery;
using RingOperator.Routing;

namespace RingOperator.Controller.Reconciling;

/// <summary>Carries out a decision. What it writes goes into the caches at once, so the next step cannot miss it.</summary>
internal sealed class RingWriter(ClusterCache cache, ApiClient api, RingMetrics metrics)
{
    /// <summary>Writes in the order that <see cref="Decision"/> lays down, and stops at the first failure.</summary>
    /// <param name="setbacks">Takes the failures of <see cref="Decision.Pods"/>, which stop nothing.</param>
    /// <exception cref="StallException">The table is too large; nothing was written.</exception>
    public async Task ApplyAsync(
        RingObjects objects, Observation seen, Decision decision, RingMemory memory, Setbacks setbacks, CancellationToken cancel)
    {
        var configMap = decision.Table is null ? null : ConfigMapFor(objects, decision.Table);
        var table = decision.Table ?? seen.Table;
        try
        {
            var refusal = await ClaimAsync(objects.Workload, decision.ClaimReplicas, table, cancel);
            if (configMap is not null)
            {
                var key = TableView.KeyFor(objects.Ring.Meta.Key);
                var written = await (objects.Stored is null
                    ? api.CreateAsync(ApiKind.ConfigMap, key.Namespace, configMap, cancel)
                    : api.UpdateQuietlyAsync(ApiKind.ConfigMap, key, configMap, cancel));
                cache.Tables.Offer(TableView.Holding(table, written));
                memory.Remember(table!);
                metrics.TableWritten(objects.Ring.Meta.Key, decision.Figures);
                Traces.TableWritten(decision);
            }

            if (decision.Pods is { } orders)
            {
                await memory.Guard.Orders.CarryOutAsync(orders, objects.Pods, setbacks, cancel);
            }

            await MarkRetiredAsync(objects.Pods, table, cancel);
            await ScaleAsync(objects.Workload, decision.LowerReplicas, table, cancel);
            refusal?.Throw();
        }
        catch (Exception error) when (error is not ApiException { IsRefusal: true })
        {
            memory.Forget();
            throw;
        }
    }

    /// <summary>See <see cref="TableSearch.NeedsPlaceholder"/>.</summary>
    public async Task<TableView> CreatePlaceholderAsync(RingObjects objects, CancellationToken cancel)
    {
        var created = await api.CreateAsync(ApiKind.ConfigMap, objects.Ring.Meta.Key.Namespace, EmptyConfigMap(objects), cancel);
        return cache.Tables.Offer(TableView.From(created));
    }

    /// <summary>
    /// Gives a ring without <c>spec.replicas</c> its workload's count: until then no autoscaler can read its scale.
    /// </summary>
    public async Task<RingView> AdoptReplicasAsync(RingView ring, int replicas, CancellationToken cancel)
    {
        var patch = Conditional(ring.Meta, "spec", new JsonObject { ["replicas"] = replicas });
        return cache.Rings.Offer(RingView.From(await api.PatchAsync(ApiKind.ShardRing, ring.Meta.Key, patch, cancel)));
    }

    /// <summary>For a ring that has no table yet.</summary>
    public Task RaiseReplicasAsync(WorkloadView workload, int replicas, CancellationToken cancel) =>
        ScaleAsync(workload, replicas, table: null, cancel);

    public async Task WriteStatusAsync(RingView ring, ShardRingStatus status, CancellationToken cancel)
    {
        // A merge patch keeps a field that is left out, and removes one that is null.
        var fields = JsonSerializer.SerializeToNode(status, ResourceJson.Default.ShardRingStatus)!.AsObject();
        fields.TryAdd("holds", null);
        var patch = Conditional(ring.Meta, "status", fields);
        cache.Rings.Offer(RingView.From(await api.PatchStatusAsync(ApiKind.ShardRing, ring.Meta.Key, patch, cancel)));
    }

    private static JsonObject Conditional(ObjectMeta observed, string field, JsonNode value) =>
        new() { ["metadata"] = new JsonObject { ["resourceVersion"] = observed.Version }, [field] = value };

    private static JsonObject ConfigMapFor(RingObjects objects, RoutingTable table)
    {
        var content = TableConfigMap.From(table);
        if (content.Packed?.Length + TableConfigMap.PackedKey.Length > TableConfigMap.MaxBytes)
        {
            throw new StallException("TableTooLarge", $"The routing table, with {table.Owners.Length} vnodes and "
                + $"{table.Members.Length} members, would take {content.Packed!.Length >> 10} KiB gzipped, and a ConfigMap holds "
                + $"{TableConfigMap.MaxBytes >> 10} KiB. Lower spec.placement.vnodesPerMember or replicationFactor.");
        }

        var body = EmptyConfigMap(objects);
        (body["metadata"]!["annotations"] ??= new JsonObject())[TableConfigMap.DigestAnnotation] = content.Digest;
        body[content.Packed is null ? "data" : "binaryData"] = content.Packed is null
            ? new JsonObject { [TableConfigMap.TextKey] = content.Text }
            : new JsonObject { [TableConfigMap.PackedKey] = Convert.ToBase64String(content.Packed) };
        return body;
    }

    private static JsonObject EmptyConfigMap(RingObjects objects)
    {
        var ring = objects.Ring.Meta;
        var body = ApiKind.ConfigMap.New(TableView.KeyFor(ring.Key));
        if (objects.Stored is not null)
        {
            body["metadata"] = JsonNode.Parse(objects.Stored.Metadata);
        }

        var metadata = body["metadata"]!;
        (metadata["labels"] ??= new JsonObject())[ShardRingApi.RingLabel] = ring.Key.Name;
        var owner = ApiKind.ShardRing.ReferenceTo(ring);
        owner["controller"] = true;
        metadata["ownerReferences"] = new JsonArray(owner);
        return body;
    }

    /// <summary>
    /// A policy that forbids more replicas must not stop commits and failovers, so its refusal is kept for afterwards.
    /// </summary>
    private async Task<ExceptionDispatchInfo?> ClaimAsync(
        WorkloadView workload, int? replicas, RoutingTable? table, CancellationToken cancel)
    {
        try
        {
            await ScaleAsync(workload, replicas, table, cancel);
            return null;
        }
        catch (ApiException refusal) when (refusal.IsRefusal && replicas > workload.Workload.Replicas)
        {
            await ScaleAsync(workload, workload.Workload.Replicas, table, cancel);
            return ExceptionDispatchInfo.Capture(refusal);
        }
    }

    private async Task ScaleAsync(WorkloadView workload, int? replicas, RoutingTable? table, CancellationToken cancel)
    {
        if (replicas is not { } count)
        {
            return;
        }

        var patch = Conditional(workload.Meta, "spec", new JsonObject { ["replicas"] = count });
        patch["metadata"]!["annotations"] = new JsonObject
        {
            [ShardRingApi.ReplicasAnnotation] = count.ToString(CultureInfo.InvariantCulture),
            [ShardRingApi.TableGenerationAnnotation] = (table?.Generation ?? 0).ToString(CultureInfo.InvariantCulture),
        };
        var written = await api.PatchAsync(workload.Kind, workload.Meta.Key, patch, cancel);
        cache.Workloads(workload.Kind).Offer(WorkloadView.From(workload.Kind, written));
    }

    /// <summary>Makes retired members, and only those, the first that their ReplicaSet removes.</summary>
    private async Task MarkRetiredAsync(IEnumerable<PodView> pods, RoutingTable? table, CancellationToken cancel)
    {
        var retired = (table?.Members ?? []).Where(member => member.State == MemberState.Retired).Select(each => each.Uid)
            .ToHashSet();
        foreach (var pod in pods.Where(pod => !pod.Meta.Deleting && pod.MarkedForRemoval != retired.Contains(pod.Meta.Uid)))
        {
            // Conditional on the UID alone, since a retiring pod's version changes with its readiness.
            var cost =
                new JsonObject { [PodView.DeletionCostAnnotation] = pod.MarkedForRemoval ? null : PodView.RetiredDeletionCost };
            var patch = new JsonObject { ["metadata"] = new JsonObject { ["uid"] = pod.Meta.Uid, ["annotations"] = cost } };
            try
            {
                cache.Pods.Offer(PodView.From(await api.PatchAsync(ApiKind.Pod, pod.Meta.Key, patch, cancel)));
            }
            catch (ApiException error) when (error.Status == HttpStatusCode.NotFound)
            {
                // Gone already.
            }
        }
    }
}
