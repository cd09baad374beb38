using k8s;
using k8s.Models;

namespace RingOperator.Cluster.Tests;

/// <summary>Breaks a test's own pods from their nodes, behind the kubelet's back.</summary>
internal static class Sabotage
{
    /// <summary>Sends a signal to the named containers of a pod, or to all.</summary>
    public static async Task SignalAsync(V1Pod pod, string signal, params string[] containers)
    {
        var chosen = pod.Status.ContainerStatuses.Where(each => containers.Length == 0 || containers.Contains(each.Name));
        foreach (var container in chosen)
        {
            var id = container.ContainerID.Split("://")[1];
            await TestCluster.OnNodeAsync(
                pod.Spec.NodeName, "ctr", "--namespace", "k8s.io", "tasks", "kill", "--signal", signal, id);
        }
    }

    /// <summary>Silently drops what the pod sends to the API server while the action runs.</summary>
    public static async Task CutOffFromApiAsync(V1Pod pod, Func<Task> meanwhile)
    {
        string[] rule = ["FORWARD", "--source", pod.Status.PodIP, "--protocol", "tcp", "--dport", "6443", "--jump", "DROP"];
        await TestCluster.OnNodeAsync(pod.Spec.NodeName, ["iptables", "--wait", "--table", "mangle", "--insert", .. rule]);
        try
        {
            await meanwhile();
        }
        finally
        {
            await TestCluster.OnNodeAsync(pod.Spec.NodeName, ["iptables", "--wait", "--table", "mangle", "--delete", .. rule]);
        }
    }

    public static Task<V1Pod> PodAsync(this Sandbox sandbox, string name) =>
        sandbox.Api.CoreV1.ReadNamespacedPodAsync(name, sandbox.Name);

    /// <summary>Waits by UID. kubectl waits by name, and for ever if a StatefulSet has been quick to make a successor.</summary>
    public static async Task DeletePodAsync(this Sandbox sandbox, string name)
    {
        var uid = (await sandbox.Api.CoreV1.DeleteNamespacedPodAsync(name, sandbox.Name)).Uid();
        await Eventually.ReadAsync($"{name} to be gone", sandbox.PodsAsync, pods => pods.All(pod => pod.Uid() != uid));
    }

    /// <summary>The pod of the installed operator that holds the lease.</summary>
    public static async Task<V1Pod> LeaderPodAsync(this Sandbox sandbox)
    {
        var holder = await Eventually.ReadAsync(
            "an operator to lead",
            async () => (await sandbox.Api.CoordinationV1.ListNamespacedLeaseAsync(Sandbox.OperatorNamespace))
                .Items.Single().Spec.HolderIdentity,
            identity => !string.IsNullOrEmpty(identity));
        var pods = await sandbox.Api.CoreV1.ListNamespacedPodAsync(Sandbox.OperatorNamespace);
        return pods.Items.Single(pod => holder.StartsWith(pod.Name(), StringComparison.Ordinal));
    }
}
