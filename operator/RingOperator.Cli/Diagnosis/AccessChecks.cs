using System.Text.Json;
using System.Text.Json.Nodes;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Injection;
using RingOperator.Routing;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks that the sidecar can read its table. The API server is asked, so any way of granting that counts.</summary>
internal static class AccessChecks
{
    public static readonly ApiKind ServiceAccount = new("v1", "ServiceAccount", "serviceaccounts");
    public static readonly ApiKind Review =
        new("authorization.k8s.io/v1", "LocalSubjectAccessReview", "localsubjectaccessreviews");

    public static async Task<List<Problem>> RunAsync(RingSnapshot ring, PodLayout pod)
    {
        if (!pod.Sidecar.Exists() || (pod.Flag("--table-file") ?? pod.Flag("--api-server")) is not null)
        {
            return [];
        }

        var (name, space, table) = (pod.Account, ring.Key.Namespace, TableConfigMap.NameFor(ring.Key.Name));
        List<Problem> problems = [];
        var accounts = await ring.TryAsync(
            $"the service account {name}", ring.Cluster.ListAsync(ServiceAccount, space, fields: $"metadata.name={name}"));
        if (accounts is [])
        {
            problems.Add(Problem.Error("ServiceAccountMissing", $"There is no service account {name}, so no pod can be created.",
                $"Run {ring.Hints.Kubectl($"create serviceaccount {name}")}."));
        }

        var mounts = pod.Spec.At(PodAccount.Automount) is var own && own.Exists()
            ? own
            : (accounts?.FirstOrDefault() ?? default).At(PodAccount.Automount);
        if (mounts.ValueKind == JsonValueKind.False && !MountsOwnToken(pod.Sidecar))
        {
            problems.Add(Problem.Error("TokenMissing",
                "The pods get no service account token, so the sidecar cannot read its table.",
                $"Set {PodAccount.Automount}: true in the template, "
                + $"or mount a token at {PodAccount.TokenFolder} in the sidecar."));
        }

        var denied = await ring.TryAsync($"what the service account {name} may do", DeniedAsync(ring, name, table));
        if (denied is [_, ..])
        {
            var rule = $"--verb get,list,watch --resource configmaps --resource-name {table}";
            problems.Add(Problem.Error("RoleMissing",
                $"The service account {name} may not {string.Join(" or ", denied)} the ConfigMap {table}, its sidecars' table.",
                $"Run {ring.Hints.Kubectl($"create role {table} {rule}")}"
                + $" and {ring.Hints.Kubectl($"create rolebinding {table} --role {table} --serviceaccount {space}:{name}")}."));
        }

        return problems;
    }

    private static bool MountsOwnToken(JsonElement sidecar) =>
        sidecar.Items("volumeMounts").Any(mount => mount.Text("mountPath")?.TrimEnd('/') == PodAccount.TokenFolder);

    private static async Task<List<string>> DeniedAsync(RingSnapshot ring, string account, string table)
    {
        var space = ring.Key.Namespace;
        List<string> denied = [];
        foreach (var verb in (string[])["list", "watch"])
        {
            var review = Review.New(new(space, ""));
            review["spec"] = new JsonObject
            {
                ["user"] = $"system:serviceaccount:{space}:{account}",
                ["groups"] = new JsonArray("system:serviceaccounts", $"system:serviceaccounts:{space}", "system:authenticated"),
                ["resourceAttributes"] =
                    new JsonObject { ["namespace"] = space, ["verb"] = verb, ["resource"] = "configmaps", ["name"] = table },
            };
            if ((await ring.Cluster.CreateAsync(Review, space, review)).At("status", "allowed").ValueKind != JsonValueKind.True)
            {
                denied.Add(verb);
            }
        }

        return denied;
    }
}
