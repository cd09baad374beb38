using System.Text.Json;
using System.Text.Json.Nodes;
using k8s;
using k8s.Models;
using RingOperator.Cluster.Tests;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Benchmarks;

/// <summary>The objects of a <see cref="Fleet"/>. Its pods are as bulky as the example's.</summary>
internal static class Manifests
{
    private static readonly JsonNode PodSpec = JsonNode.Parse(KubernetesJson.Serialize(KubernetesYaml.Deserialize<V1StatefulSet>(
        File.ReadAllText(Path.Combine(TestCluster.Repository, "examples", "kv-store", "statefulset.yaml"))).Spec.Template.Spec))!;

    public static JsonNode StatefulSet(ObjectKey key, int replicas)
    {
        var labels = new { app = key.Name };
        var template = new { metadata = new { labels }, spec = PodSpec };
        var selector = new { matchLabels = labels };
        return With(ApiKind.StatefulSet.New(key), new { replicas, serviceName = key.Name, selector, template });
    }

    public static JsonNode Ring(ObjectKey key, int replicas, object more)
    {
        var ring = With(ApiKind.ShardRing.New(key), more);
        ring["spec"]!["replicas"] = replicas;
        ring["spec"]!["workloadRef"] = Json(new { kind = "StatefulSet", name = key.Name });
        return ring;
    }

    public static JsonNode Pod(ObjectMeta set, int ordinal)
    {
        var pod = With(ApiKind.Pod.New(set.Key with { Name = $"{set.Key.Name}-{ordinal}" }), PodSpec);
        var owner = ApiKind.StatefulSet.ReferenceTo(set);
        owner["controller"] = true;
        pod["metadata"]!["labels"] = Json(new { app = set.Key.Name });
        pod["metadata"]!["ownerReferences"] = new JsonArray(owner);
        pod["spec"]!["nodeName"] = FakeKubelet.NodeIn(FakeKubelet.Zones[ordinal % 3]);
        pod["spec"]!["serviceAccountName"] = null;
        return pod;
    }

    /// <summary>A merge patch of a pod's status.</summary>
    /// <param name="ended">When its containers ended, if they are not running.</param>
    public static JsonNode Status(string address, bool ready, DateTimeOffset? ended = null)
    {
        object state = ended is { } end
            ? new { terminated = new { exitCode = 137, finishedAt = end.UtcDateTime } }
            : new { running = new { } };
        var containerStatuses = PodSpec["containers"]!.AsArray().Select(container =>
            new { name = (string)container!["name"]!, image = (string)container["image"]!, imageID = "", ready, state });
        var conditions = new[] { new { type = "Ready", status = ready ? "True" : "False" } };
        return Json(new { status = new { phase = "Running", podIP = address, conditions, containerStatuses } });
    }

    public static JsonNode Json(object value) => JsonSerializer.SerializeToNode(value)!;

    private static JsonObject With(JsonObject json, object spec)
    {
        json["spec"] = Json(spec);
        return json;
    }
}
