using System.Text.Json;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Output;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;

namespace RingOperator.Cli.Diagnosis;

/// <summary>
/// Looks for operators by the chart's label, and at their Leases. Without a leader a ring's status stays as it last was, and so
/// may well say Ready.
/// </summary>
internal sealed class OperatorSearch(ClusterClient cluster, List<OperatorSearch.Install>? installs)
{
    public const string Label = "app.kubernetes.io/name=ring-operator";

    /// <summary>Four times the Lease's duration, which leaves room for the user's clock to be off.</summary>
    private static readonly TimeSpan Lapse = LeaseTiming.Default.Duration * 4;

    public static async Task<OperatorSearch> RunAsync(ClusterClient cluster)
    {
        try
        {
            var deployments = await cluster.ListAsync(ApiKind.Deployment, "", Label) ?? [];
            return new(cluster, [.. await Task.WhenAll(deployments.Select(json => InstallAsync(cluster, json)))]);
        }
        catch (ClusterException)
        {
            return new(cluster, null);
        }
    }

    /// <summary>The operator that last led for this namespace, if one was found.</summary>
    public Install? For(string space) => installs?.Where(each => each.Watched is [] || each.Watched.Contains(space))
        .MaxBy(each => (each.Leads, each.Renewed));

    /// <param name="noteUnknown">Also say so if nothing could be learnt.</param>
    public IEnumerable<Problem> Check(RingView ring, bool noteUnknown)
    {
        var space = ring.Meta.Key.Namespace;
        var unseen = ring.Status.ObservedGeneration < ring.Generation;
        var find = $"`kubectl get pods -A -l {Label}{cluster.HintsIn(space).Flags}`";
        if (For(space) is { } found)
        {
            var hints = cluster.HintsIn(found.Key.Namespace);
            if (!found.Leads)
            {
                yield return Problem.Error("OperatorDown",
                    $"No operator leads: Deployment {found.Key} has {Phrases.Counted(found.ReadyPods, "ready pod")}"
                    + (DateTimeOffset.UtcNow - found.Renewed is { } age
                        ? $", and its Lease was last renewed {Phrases.Roughly(age)} ago"
                        : "")
                    + ". The ring serves on, but nothing moves or fails over, and its status is out of date.",
                    $"See {hints.Kubectl($"describe deployment {found.Key.Name}")} "
                    + $"and {hints.Kubectl($"logs deployment/{found.Key.Name}")}.");
            }
        }
        else if (unseen && installs is [var other, ..])
        {
            yield return Problem.Error("NamespaceNotWatched", $"The operator {other.Key} does not watch the namespace {space}.",
                $"Add {space} to its chart's watchNamespaces.");
        }
        else if (unseen)
        {
            yield return Problem.Warning("OperatorSilent",
                "No operator has acted on the ring's present spec, which takes it a second.",
                $"If this lasts, see whether one runs: {find}.");
        }
        else if (noteUnknown)
        {
            yield return new(Severity.Note, "NotChecked", $"Could not tell whether an operator runs: {find} "
                + (installs is null ? "or reading its Lease is not allowed." : "finds none for this namespace."));
        }
    }

    private static async Task<Install> InstallAsync(ClusterClient cluster, JsonElement deployment)
    {
        var key = ObjectMeta.KeyOf(deployment);
        var words = deployment.Items("spec", "template", "spec", "containers").SelectMany(container => container.Items("args"))
            .SelectMany(arg => $"{arg}".Split('=', 2)).ToList();
        var flags = words.Zip(words.Skip(1)).ToLookup(pair => pair.First, pair => pair.Second);
        var lease = await cluster.GetAsync(ApiKind.Lease, new(
            Uri.EscapeDataString(flags["--lease-namespace"].LastOrDefault(key.Namespace)),
            flags["--lease-name"].LastOrDefault(ShardRingApi.DefaultLeaseName))) ?? default;
        var (holder, renewed) = (lease.Text("spec", "holderIdentity"), lease.Time("spec", "renewTime"));
        var ready = (int)(deployment.Number("status", "readyReplicas") ?? 0);

        // A Lease that was just released is taken by a standby within a second.
        var leads = DateTimeOffset.UtcNow < renewed + Lapse && (!string.IsNullOrEmpty(holder) || ready > 0);
        return new(key, [.. flags["--namespace"]], ready, leads, holder, renewed);
    }

    /// <param name="Watched">Its namespaces; empty for all.</param>
    internal sealed record Install(
        ObjectKey Key, string[] Watched, int ReadyPods, bool Leads, string? Holder, DateTimeOffset? Renewed);
}
