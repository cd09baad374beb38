using System.Text.Json.Nodes;

namespace RingOperator.Controller.Kubernetes;

/// <summary>A kind of object, and where the API serves it.</summary>
internal sealed record ApiKind(string ApiVersion, string Name, string Plural)
{
    public static readonly ApiKind ShardRing = new(ShardRingApi.ApiVersion, ShardRingApi.Kind, ShardRingApi.Plural);
    public static readonly ApiKind Pod = new("v1", "Pod", "pods");
    public static readonly ApiKind Node = new("v1", "Node", "nodes");
    public static readonly ApiKind ConfigMap = new("v1", "ConfigMap", "configmaps");
    public static readonly ApiKind Event = new("v1", "Event", "events");
    public static readonly ApiKind StatefulSet = new("apps/v1", "StatefulSet", "statefulsets");
    public static readonly ApiKind Deployment = new("apps/v1", "Deployment", "deployments");
    public static readonly ApiKind ReplicaSet = new("apps/v1", "ReplicaSet", "replicasets");
    public static readonly ApiKind Lease = new("coordination.k8s.io/v1", "Lease", "leases");
    public static readonly ApiKind Claim = new("v1", "PersistentVolumeClaim", "persistentvolumeclaims");
    public static readonly ApiKind Budget = new("policy/v1", "PodDisruptionBudget", "poddisruptionbudgets");

    /// <summary>All that Kubernetes 1.20 has.</summary>
    public static readonly ApiKind BetaBudget = Budget with { ApiVersion = "policy/v1beta1" };

    public static readonly ApiKind WebhookConfiguration =
        new("admissionregistration.k8s.io/v1", "ValidatingWebhookConfiguration", "validatingwebhookconfigurations");

    /// <summary>The path of the objects in a namespace, or of all of them if it is empty.</summary>
    public string PathIn(string space) =>
        $"{(ApiVersion == "v1" ? "api" : "apis")}/{ApiVersion}/{(space is "" ? "" : $"namespaces/{space}/")}{Plural}";

    public string PathOf(ObjectKey key) => $"{PathIn(key.Namespace)}/{Uri.EscapeDataString(key.Name)}";

    /// <summary>An object of this kind with nothing but its name.</summary>
    public JsonObject New(ObjectKey key) => new()
    {
        ["apiVersion"] = ApiVersion,
        ["kind"] = Name,
        ["metadata"] = new JsonObject { ["namespace"] = key.Namespace, ["name"] = key.Name },
    };

    /// <summary>What an owner reference or an Event needs to point at an object of this kind.</summary>
    public JsonObject ReferenceTo(ObjectMeta meta) =>
        new() { ["apiVersion"] = ApiVersion, ["kind"] = Name, ["name"] = meta.Key.Name, ["uid"] = meta.Uid };
}

/// <param name="Namespace">Empty for an object that is in none.</param>
internal readonly record struct ObjectKey(string Namespace, string Name)
{
    public override string ToString() => Namespace is "" ? Name : $"{Namespace}/{Name}";
}
