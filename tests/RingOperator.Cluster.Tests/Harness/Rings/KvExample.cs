using System.Globalization;
using System.Text.Json.Nodes;
using k8s;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Cluster.Tests;

/// <summary>examples/kv-store, and what a test changes in it. What is left null stays as the example has it.</summary>
internal sealed record KvExample
{
    private const string Name = "kv";
    private static readonly string Folder = Path.Combine(TestCluster.Repository, "examples", "kv-store");

    /// <summary>The folder of examples/ to deploy: kv-store, or one that is built on it.</summary>
    public string Variant { get; init; } = "kv-store";

    public int? Replicas { get; init; }

    public int? ReplicationFactor { get; init; }

    public Storage? Storage { get; init; }

    public WorkloadKind Workload { get; init; } = WorkloadKind.StatefulSet;

    /// <summary>Any other change, to the ring's spec and the workload's.</summary>
    public Action<JsonObject, JsonObject>? Edit { get; init; }

    /// <summary>The Service, by way of kube-proxy: its cluster IP, or under kind a node port.</summary>
    public static async Task<Uri> AddressAsync(Sandbox sandbox, string name = Name)
    {
        if (Environment.GetEnvironmentVariable("RING_CLUSTER_NODE_PORT_ADDRESS") is { } address)
        {
            return new($"http://{address}");
        }

        // A pod is Ready a moment before kube-proxy sends anything to it.
        var service = await sandbox.Api.CoreV1.ReadNamespacedServiceAsync(name, sandbox.Name);
        await Eventually.ReadAsync(
            "kube-proxy to route the Service",
            () => Command.OutputAsync("iptables-save", ["-t", "nat"]),
            rules => rules.Contains($"{sandbox.Name}/{name}:http cluster IP", StringComparison.Ordinal));
        return new($"http://{service.Spec.ClusterIP}");
    }

    public async Task<Ring> DeployAsync(Sandbox sandbox)
    {
        var folder = Path.Combine(Folder, "..", Variant);
        var list = JsonNode.Parse(await sandbox.KubectlAsync("apply", "--kustomize", folder, "--dry-run=client", "-ojson"))!;
        var objects = list["items"]!.AsArray().ToDictionary(item => (string)item!["kind"]!, item => item!);
        var (ring, workload) = (objects["ShardRing"]["spec"]!.AsObject(), objects["StatefulSet"]["spec"]!.AsObject());
        if (Replicas is { } replicas)
        {
            ring["replicas"] = replicas;
        }

        if (ReplicationFactor is { } copies)
        {
            (ring["placement"] ??= new JsonObject())["replicationFactor"] = copies;
        }

        if (Storage is { } storage)
        {
            ring["storage"] = storage.ToString();
        }

        if (Workload == WorkloadKind.Deployment)
        {
            objects["StatefulSet"]["kind"] = Workload.ToString();
            ring["workloadRef"]!["kind"] = Workload.ToString();
            workload.Remove("serviceName");
            workload.Remove("podManagementPolicy");
        }

        if (Environment.GetEnvironmentVariable("RING_CLUSTER_NODE_PORT") is { } port)
        {
            objects["Service"]["spec"]!["type"] = "NodePort";
            objects["Service"]["spec"]!["ports"]![0]!["nodePort"] = int.Parse(port, CultureInfo.InvariantCulture);
        }

        Edit?.Invoke(ring, workload);
        await sandbox.ApplyAsync(list.ToJsonString());
        return new(sandbox, Name);
    }
}
