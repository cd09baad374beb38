using RingOperator.Cli.Commands.Inject.Editing;
using RingOperator.Injection;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>What may keep a workload from working on a ring, and is not for inject to decide.</summary>
internal static class WorkloadWarnings
{
    public static IEnumerable<Remark> For(AppWorkload workload, HandoffDriver driver) =>
        Texts(workload, driver).Select(Remark.Warning);

    private static IEnumerable<string> Texts(AppWorkload workload, HandoffDriver driver)
    {
        if (workload.Source["spec"]["strategy"]["type"].Text == "Recreate")
        {
            yield return "The strategy Recreate starts no new pod until the old ones have gone, and the last of those has none "
                + "to hand its slots to, so a rollout would wait for ever. Use RollingUpdate.";
        }

        yield return driver == HandoffDriver.External
            ? $"If {workload.Source.Title} is running, its present pods have no sidecar, and go on working on any key until "
                + "they are replaced. Stop them first if two pods must never have one key."
            : $"If {workload.Source.Title} is running, this replaces its pods, and what they hold now is not moved.";
        if (workload.Source["metadata"]["resourceVersion"].Exists)
        {
            yield return "The workload has a resourceVersion, so kubectl apply refuses it once the cluster's copy has changed.";
        }

        foreach (var policy in workload.Others("NetworkPolicy").Where(policy => MayCover(policy, workload)))
        {
            yield return $"{policy.Title} must let clients reach {SidecarApi.ProxyPortName}, the pods each other's "
                + $"{SidecarApi.PeerPortName}, the operator {SidecarApi.AdminPortName}, and the pods the API server.";
        }
    }

    private static bool MayCover(Part policy, AppWorkload workload)
    {
        var selector = policy["spec"]["podSelector"]["matchLabels"];
        return selector.Node?.Fields is not { Count: > 0 } || AppWorkload.Selects(selector, workload.Labels);
    }
}
