using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Observed;

namespace RingOperator.Controller.Admission;

/// <summary>An attempt to remove a pod, of a kind that can be made to wait.</summary>
/// <param name="Uid">The pod that it is meant for, if it says.</param>
internal sealed record RemovalAttempt(ObjectKey Pod, string? Uid, Remover By, bool DryRun);

/// <summary>What the API server sends to a webhook, and what it expects back.</summary>
internal static class AdmissionReview
{
    private static readonly string[] WorkloadControllers =
    [
        "system:serviceaccount:kube-system:statefulset-controller",
        "system:serviceaccount:kube-system:replicaset-controller",
    ];

    /// <summary>Null for a request that is never held, such as a delete by a person or by the garbage collector.</summary>
    public static RemovalAttempt? AttemptIn(JsonElement review)
    {
        var request = review.At("request");
        var pod = new ObjectKey(request.Text("namespace") ?? "", request.Text("name") ?? "");
        var dryRun = request.At("dryRun").ValueKind == JsonValueKind.True;
        var options = request.At("object", "deleteOptions");
        return (request.Text("operation"), request.Text("resource", "resource"), request.Text("subResource")) switch
        {
            ("CREATE", "pods", "eviction") =>
                new(pod, options.Text("preconditions", "uid"), Remover.Eviction, dryRun || options.Items("dryRun").Any()),
            ("DELETE", "pods", null or "") when WorkloadControllers.Contains(request.Text("userInfo", "username")) =>
                new(pod, request.Text("oldObject", "metadata", "uid"), Remover.Controller, dryRun),
            _ => null,
        };
    }

    /// <param name="refusal">Null allows the request. Otherwise it gets 429, which those who evict take for "try again".</param>
    public static JsonObject Answer(JsonElement review, string? refusal)
    {
        var response = new JsonObject { ["uid"] = review.Text("request", "uid"), ["allowed"] = refusal is null };
        if (refusal is not null)
        {
            response["status"] = new JsonObject { ["code"] = 429, ["reason"] = "TooManyRequests", ["message"] = refusal };
        }

        return new() { ["apiVersion"] = "admission.k8s.io/v1", ["kind"] = "AdmissionReview", ["response"] = response };
    }
}
