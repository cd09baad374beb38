using System.Text.Json;
using k8s;
using k8s.Models;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using RingOperator.Routing;

namespace RingOperator.Cluster.Tests;

/// <summary>A ShardRing in a test's namespace.</summary>
internal sealed class Ring(Sandbox sandbox, string name)
{
    public string Name => name;

    public static RoutingTable TableIn(V1ConfigMap map) => new TableConfigMap(
        map.Data?.AsReadOnly().GetValueOrDefault(TableConfigMap.TextKey),
        map.BinaryData?.AsReadOnly().GetValueOrDefault(TableConfigMap.PackedKey),
        map.GetAnnotation(TableConfigMap.DigestAnnotation)).Open();

    public async Task<RingState> ReadAsync() => new((JsonElement)await sandbox.Api.CustomObjects.GetNamespacedCustomObjectAsync(
        ShardRingApi.Group, ShardRingApi.Version, sandbox.Name, ShardRingApi.Plural, name));

    public async Task<RoutingTable> TableAsync() =>
        TableIn(await sandbox.Api.CoreV1.ReadNamespacedConfigMapAsync(TableConfigMap.NameFor(name), sandbox.Name));

    public Task ScaleAsync(int replicas) => sandbox.KubectlAsync("scale", "shardring", name, $"--replicas={replicas}");

    /// <param name="spec">A merge patch of the spec, as YAML.</param>
    public Task PatchAsync(string spec) =>
        sandbox.KubectlAsync("patch", "shardring", name, "--type=merge", $"--patch=spec: {spec}");

    /// <summary>Waits until the ring is Ready at this size, and checks that its table bears that out.</summary>
    public async Task<RoutingTable> SettledAsync(int replicas)
    {
        var state = await Eventually.ReadAsync(
            $"{name} to be Ready with {replicas} members",
            ReadAsync,
            ring => ring.Replicas == replicas && ring.Is(Condition.Ready));
        var table = await TableAsync();
        Assert.Equal(replicas, state.Status.Replicas);
        Assert.Equal(replicas, table.Members.Count(member => member.State == MemberState.Active));
        Assert.Empty(table.Moves);
        sandbox.Say($"{name} is Ready with {replicas} members, at generation {table.Generation}.");
        return table;
    }

    /// <summary>Waits until the ring is Stalled, and gives the message that says why.</summary>
    public async Task<string> StalledAsync()
    {
        var state = await Eventually.ReadAsync($"{name} to stall", ReadAsync, ring => ring.Is(Condition.Stalled));
        var stalled = state.Status[Condition.Stalled]!;
        Assert.False(state.Is(Condition.Ready));
        sandbox.Say($"{name} is Stalled, {stalled.Reason}: {stalled.Message}");
        return stalled.Message;
    }
}

/// <summary>A ShardRing as it was read once.</summary>
internal sealed record RingState(JsonElement Json)
{
    public int? Replicas => Json.GetProperty("spec").TryGetProperty("replicas", out var replicas) ? replicas.GetInt32() : null;

    public ShardRingStatus Status { get; } = Json.GetProperty("status").Deserialize(ResourceJson.Default.ShardRingStatus)!;

    /// <summary>Whether a condition is true of the present spec.</summary>
    public bool Is(string condition) =>
        Status.ObservedGeneration == Json.GetProperty("metadata").GetProperty("generation").GetInt64()
        && Status[condition]?.IsTrue == true;

    public override string ToString() => $"spec.replicas {Replicas}, status {Json.GetProperty("status")}";
}
