using RingOperator.Routing;

namespace RingOperator.Cli;

/// <summary>What may keep a workload from working on a ring, and is not for inject to decide.</summary>
internal static class Cautions
{
    private static readonly string[] Probes = ["startupProbe", "readinessProbe", "livenessProbe"];

    public static void Give(AppWorkload workload, AppContainer app, Remarks remarks)
    {
        var probes = Probes.Where(probe => app.Source[probe].Node?.Fields?.Keys
            .Any(handler => app.ServesAt(app.Source[probe][handler]["port"])) == true).ToList();
        if (probes is not [])
        {
            remarks.Warn($"The app should listen on loopback only, and its {string.Join(" and ", probes)} will then fail. "
                + "Use exec probes or none; the sidecar's readiness probe covers the app.");
        }

        if (workload.Pod["hostNetwork"].Flag == true)
        {
            remarks.Warn("With hostNetwork the sidecar's ports are the node's, and all on the node can call the app's hooks.");
        }

        if (workload.Source["spec"]["strategy"]["type"].Text == "Recreate")
        {
            remarks.Warn("The strategy Recreate starts no new pod until the old ones have gone, and the last of those has none "
                + "to hand its data to, so a rollout would wait for ever. Use RollingUpdate.");
        }

        remarks.Warn($"If {workload.Source.Title} is running, this replaces its pods, and what they hold now is not moved.");
        if (workload.Source["metadata"]["resourceVersion"].Exists)
        {
            remarks.Warn("The workload has a resourceVersion, so kubectl apply refuses it once the cluster's copy has changed.");
        }

        foreach (var policy in workload.Others("NetworkPolicy"))
        {
            var selector = policy["spec"]["podSelector"]["matchLabels"];
            if (selector.Node?.Fields is not { Count: > 0 } || AppWorkload.Selects(selector, workload.Labels))
            {
                remarks.Warn($"{policy.Title} must let clients reach {FreePorts.ProxyName}, the pods each other's "
                    + $"{SidecarApi.PeerPortName}, the operator {SidecarApi.AdminPortName}, and the pods the API server.");
            }
        }
    }
}
