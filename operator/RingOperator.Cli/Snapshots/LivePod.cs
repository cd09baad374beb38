using System.Text.Json;
using RingOperator.Cli.Cluster;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;

namespace RingOperator.Cli.Snapshots;

/// <summary>A pod as the operator sees it, and what Kubernetes says is wrong with it.</summary>
internal sealed class LivePod(JsonElement json)
{
    /// <summary>How long a pod may be starting, or terminating past its grace period, before that is worth a word.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    public PodView View { get; } = PodView.From(json);

    public string Name => View.Pod.Name;

    public PodLayout Layout => field ??= new(json.At("spec"));

    /// <summary>A pod's name without the kind that kubectl prints before it.</summary>
    public static string BareName(string name) => ClusterClient.WithoutKind(name, "pod", "po");

    /// <summary>For a pod that the workload's selector matches.</summary>
    public bool BelongsTo(WorkloadView workload) =>
        View.Meta.Controller is not { } owner || owner.Uid == workload.Meta.Uid || IsReplicaSetOf(workload, owner.Name);

    /// <summary>Null if the pod is ready.</summary>
    public PodTrouble? TroubleAt(DateTimeOffset now)
    {
        var status = json.At("status");
        if (json.Time("metadata", "deletionTimestamp") is { } deadline)
        {
            return now > deadline + Patience
                ? new("StuckTerminating", $"its node is {View.Node}")
                : new("Terminating", Passing: true);
        }

        if (View.Pod.Ready)
        {
            return null;
        }

        foreach (var container in status.Items("initContainerStatuses").Concat(status.Items("containerStatuses")))
        {
            var waiting = container.At("state", "waiting");
            if (waiting.Text("reason") is { } reason and not ("ContainerCreating" or "PodInitializing"))
            {
                var last = container.At("lastState", "terminated");
                var cause = last.Exists()
                    ? $"last ended with {last.Text("reason")}, exit code {last.Number("exitCode")}"
                    : waiting.Text("message");
                return new(reason, $"container {container.Text("name")}: {cause}", Container: container.Text("name"));
            }
        }

        var conditions = status.Items("conditions").Where(each => each.Text("status") != "True").ToList();
        if (conditions.Find(each => each.Text("type") == "PodScheduled") is var scheduled && scheduled.Exists())
        {
            return new("Unschedulable", scheduled.Text("message"));
        }

        var ready = conditions.Find(each => each.Text("type") == "Ready");
        var recent = now < (ready.Time("lastTransitionTime") ?? json.Time("metadata", "creationTimestamp")) + Patience;
        return View.Pod.Finished ? new(status.Text("reason") ?? "Finished", status.Text("message"))
            : new(View.Pod.Running ? "NotReady" : "Starting", ready.Text("message"), Passing: recent);
    }

    private bool IsReplicaSetOf(WorkloadView workload, string? owner) =>
        workload.Kind == ApiKind.Deployment && owner == $"{workload.Meta.Key.Name}-{View.Labels["pod-template-hash"]}";
}

/// <param name="Reason">One word, as <c>kubectl get pods</c> would show it.</param>
/// <param name="Passing">It is normal for a while, and has not lasted long.</param>
/// <param name="Container">The one that does not run.</param>
internal sealed record PodTrouble(string Reason, string? Detail = null, bool Passing = false, string? Container = null);
