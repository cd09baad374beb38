using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing;
using static RingOperator.Cli.Output.Phrases;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Why pods are not there or not ready. Pods with one cause make one problem, however many they are.</summary>
internal static class PodChecks
{
    /// <summary>A controller retries at least this often, so an older refusal is over.</summary>
    private static readonly TimeSpan LongestBackoff = TimeSpan.FromMinutes(20);

    public static IEnumerable<Problem> Run(RingSnapshot ring, List<RecentWarning> events)
    {
        if (ring.Pods is null)
        {
            return [];
        }

        // A retired member turns unready on purpose.
        var retired = (ring.Table?.Members ?? []).Where(member => member.State == MemberState.Retired)
            .Select(each => each.Name).ToHashSet();
        var pods = InNameOrder(ring.Pods.Values.Where(pod => !retired.Contains(pod.Name)), pod => pod.Name).ToList();
        return [.. Uncreated(ring, events), .. Troubled(ring, pods), .. WithoutSidecar(ring, pods), .. BadWeights(ring, pods)];
    }

    private static IEnumerable<Problem> Uncreated(RingSnapshot ring, List<RecentWarning> events)
    {
        // A Deployment tells in a condition, a StatefulSet only in an Event.
        var refusal = ring.WorkloadJson.Items("status", "conditions")
            .FirstOrDefault(each => each.Text("type") == "ReplicaFailure")
            .Text("message")
            ?? events.Find(warning => warning.Reason == "FailedCreate" && ring.Now - warning.At < LongestBackoff)?.Message;
        if (refusal is not null && ring.Workload!.Workload.Replicas - ring.Pods!.Count is > 0 and var missing)
        {
            yield return Problem.Error("PodsNotCreated",
                $"{ring.Ring.Spec!.WorkloadRef} is {Counted(missing, "pod")} short: {refusal}",
                "Remove that obstacle. Kubernetes keeps trying, but with longer and longer pauses.");
        }
    }

    private static IEnumerable<Problem> Troubled(RingSnapshot ring, List<LivePod> pods) => pods
        .Select(pod => (pod.Name, Trouble: pod.TroubleAt(ring.Now)!))
        .Where(pod => pod.Trouble is { Passing: false })
        .GroupBy(pod => pod.Trouble.Reason)
        .Select(alike =>
        {
            var (name, trouble) = alike.First();
            var describe = ring.Hints.Kubectl($"describe pod {name}");
            return Problem.Error(
                trouble.Reason,
                $"{FirstFew(alike.Select(pod => pod.Name))}{(trouble.Detail is null ? "" : $": {trouble.Detail.TrimEnd('.')}")}.",
                trouble.Reason switch
                {
                    "CrashLoopBackOff" => $"Read {ring.Hints.Kubectl($"logs {name} -c {trouble.Container} --previous")}.",
                    "ErrImagePull" or "ImagePullBackOff" => $"Correct the image's name or the pull secret; see {describe}.",
                    "Unschedulable" => $"Add nodes or ask for less, or scale the ring back; see {describe}.",
                    "StuckTerminating" =>
                        "Its grace period is over. Check its node, and force the deletion only once the node is off.",
                    _ => $"See {describe}.",
                });
        });

    private static IEnumerable<Problem> WithoutSidecar(RingSnapshot ring, List<LivePod> pods)
    {
        var bare = pods.FindAll(pod => !pod.Layout.Sidecar.Exists() && !pod.View.Pod.Terminating).ConvertAll(pod => pod.Name);
        if (bare.Count > 0 && ring.Ring.Spec!.Stateful
            && new PodLayout(ring.WorkloadJson.At("spec", "template", "spec")).Sidecar.Exists())
        {
            yield return Problem.Warning("PodsWithoutSidecar",
                $"The template has the sidecar, and these pods do not: {FirstFew(bare)}.",
                "Let the rollout finish. Under OnDelete or a partition, delete them yourself; "
                + (ring.Ring.Spec.StateIsExternal ? "until then they may work on any key." : "their data is not carried over."));
        }
    }

    private static IEnumerable<Problem> BadWeights(RingSnapshot ring, List<LivePod> pods)
    {
        if (pods.FindAll(pod => pod.View.BadWeight is not null) is [var first, ..] bad)
        {
            yield return Problem.Warning("InvalidWeight",
                $"{FirstFew(bad.Select(pod => pod.Name))}: the weight \"{first.View.BadWeight}\" "
                + "is not a positive number, and counts as 1.",
                $"Run {ring.Hints.Kubectl($"annotate pod {first.Name} --overwrite {ShardRingApi.WeightAnnotation}=1")}.");
        }
    }
}
