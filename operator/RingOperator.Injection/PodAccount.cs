using System.Text.Json.Nodes;

namespace RingOperator.Injection;

/// <summary>The service account by which the sidecar reads its ring's table, and that account's token.</summary>
internal static class PodAccount
{
    public const string Automount = "automountServiceAccountToken";
    public const string TokenFolder = "/var/run/secrets/kubernetes.io/serviceaccount";

    private const string TokenVolume = "ring-token";

    /// <summary>Has a pod that names no account run as this one. The caller sees to it that the account exists.</summary>
    public static PodPatch PatchFor(MemberPod pod, string account)
    {
        var patch = new PodPatch();
        if (pod.Account is null)
        {
            patch.Set(pod.Spec["serviceAccountName"], account);
            patch.Add(Remark.Changed(
                $"The pods run as the service account {account} in place of default, so without its pull secrets."));
        }

        return patch;
    }

    public static bool WithholdsToken(MemberPod pod, PodContext context) =>
        (pod.Spec[Automount].Boolean ?? context.AccountMountsToken) == false;

    /// <summary>A token that only the container with <see cref="TokenMount"/> gets.</summary>
    public static void EnsureTokenVolume(MemberPod pod, PodPatch patch)
    {
        if (!pod.Spec["volumes"].HasItemNamed(TokenVolume))
        {
            var sources = new JsonArray(
                new JsonObject { ["serviceAccountToken"] = new JsonObject { ["path"] = "token" } },
                new JsonObject { ["configMap"] = new JsonObject { ["name"] = "kube-root-ca.crt" } });
            patch.Append(
                pod.Spec["volumes"],
                new JsonObject { ["name"] = TokenVolume, ["projected"] = new JsonObject { ["sources"] = sources } });
        }

        patch.Add(Remark.Added($"a service account token for the sidecar alone, as {Automount} is false"));
    }

    public static JsonObject TokenMount() => new() { ["name"] = TokenVolume, ["mountPath"] = TokenFolder, ["readOnly"] = true };
}
