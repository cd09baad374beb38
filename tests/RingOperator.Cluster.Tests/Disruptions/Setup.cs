using System.Text.Json.Nodes;
using RingOperator.Planning.Spec;

namespace RingOperator.Cluster.Tests;

/// <summary>A ring of the example store for a test to disrupt. What is not named here stays as the examples have it.</summary>
internal sealed record Setup
{
    /// <summary>A label with the namespace as its value, by which a drain takes one test's pods alone.</summary>
    public const string TestLabel = "test";

    /// <summary>A grace period that data outlasts in a short test, as more data would outlast the example's.</summary>
    public const int ShortGrace = 15;

    public int Members { get; init; } = 3;

    public int Copies { get; init; } = 1;

    /// <summary>examples/kv-volumes in place of examples/kv-store.</summary>
    public bool OnVolumes { get; init; }

    public WorkloadKind Workload { get; init; } = WorkloadKind.StatefulSet;

    public int VnodesPerMember { get; init; } = 16;

    public int? GraceSeconds { get; init; }

    /// <summary>As JSON. Null is the operator's default, whatever the example says.</summary>
    public string? Failover { get; init; }

    /// <summary>Null for a store that is never to have any.</summary>
    public Faults? Faults { get; init; }

    /// <summary>Whether the sidecars are those of hack/released.</summary>
    public bool EarlierSidecars { get; init; } = Release.EarlierIsAsked;

    /// <summary>Any other change, to the ring's spec and the workload's.</summary>
    public Action<JsonObject, JsonObject>? Edit { get; init; }

    public static JsonObject PodOf(JsonObject workload) => workload["template"]!["spec"]!.AsObject();

    public async Task<Ring> DeployAsync(Sandbox sandbox)
    {
        var tag = EarlierSidecars ? await Release.EarlierTagAsync() : null;
        await (Faults is null ? Task.CompletedTask : Faults.InstallAsync(sandbox));
        return await new KvExample
        {
            Variant = OnVolumes ? "kv-volumes" : "kv-store",
            Replicas = Members,
            ReplicationFactor = Copies,
            Workload = Workload,
            Edit = (ring, workload) =>
            {
                var pod = PodOf(workload);
                ring["placement"]!["vnodesPerMember"] = VnodesPerMember;
                ring["failover"] = JsonNode.Parse(Failover ?? "{}");
                workload["template"]!["metadata"]!["labels"]![TestLabel] = sandbox.Name;
                if (GraceSeconds is { } seconds)
                {
                    pod["terminationGracePeriodSeconds"] = seconds;
                }

                if (OnVolumes)
                {
                    workload["volumeClaimTemplates"]![0]!["spec"]!["resources"]!["requests"]!["storage"] = "64Mi";
                }

                if (tag is not null)
                {
                    pod["containers"]![1]!["image"] = $"localhost/ring-sidecar:{tag}";
                }

                Faults?.AddTo(pod);
                Edit?.Invoke(ring, workload);
            },
        }.DeployAsync(sandbox);
    }
}
