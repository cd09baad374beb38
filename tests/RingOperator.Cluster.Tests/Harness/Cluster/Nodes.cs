using k8s;
using k8s.Models;

namespace RingOperator.Cluster.Tests;

/// <summary>
/// The cluster's nodes, in the hands of one test. What it does to them befalls every namespace, the operator's too. When the
/// test ends, each zone has as many working nodes as before, though perhaps under new names.
/// </summary>
internal sealed class Nodes(Sandbox sandbox, IReadOnlyList<Node> before) : IAsyncDisposable
{
    /// <summary>Long, because a drain waits for data to move.</summary>
    private static readonly TimeSpan DrainLimit = TimeSpan.FromMinutes(15);

    public static async Task<Nodes> BorrowAsync(Sandbox sandbox) => sandbox.Own(new Nodes(sandbox, await ListAsync()));

    /// <summary>The oldest first.</summary>
    public static async Task<IReadOnlyList<Node>> ListAsync() =>
    [
        .. from line in (await TestCluster.ScriptAsync("nodes", "list")).Split('\n', StringSplitOptions.RemoveEmptyEntries)
           let fields = line.Split(' ')
           select new Node(fields[0], fields[1], Enum.Parse<NodeState>(fields[2], ignoreCase: true)),
    ];

    /// <summary>Runs a command on a node. It reaches the node's own pods even while the node is cut off.</summary>
    public static Task<Command> RunAsync(string node, params string[] command) =>
        Command.RunAsync(TestCluster.Script, ["node", "--on", node, .. command]);

    /// <summary>Gives the new node's name once it is Ready. With no zone named, it joins the one with the fewest nodes.</summary>
    public async Task<string> AddAsync(string? zone = null)
    {
        var node = (await TestCluster.ScriptAsync(zone is null ? ["nodes", "add"] : ["nodes", "add", zone])).Trim();
        sandbox.Say($"{node} was added.");
        return node;
    }

    /// <summary>Powers it off for good and deletes its Node, with no drain.</summary>
    public Task RemoveAsync(string node) => ChangeAsync("remove", node, "was removed");

    /// <summary>Silently drops its packets both ways. Its processes run on.</summary>
    public Task CutOffAsync(string node) => ChangeAsync("cut", node, "is cut off");

    /// <summary>Returns once packets pass, which is before Kubernetes has noticed.</summary>
    public Task HealAsync(string node) => ChangeAsync("heal", node, "is connected again");

    /// <summary>Kills all its processes at once. No FIN or RST leaves it, and packets for it are dropped.</summary>
    public Task PowerOffAsync(string node) => ChangeAsync("off", node, "is powered off");

    /// <summary>Returns once it is Ready.</summary>
    public Task PowerOnAsync(string node) => ChangeAsync("on", node, "is powered on");

    /// <summary>Runs <c>kubectl drain --ignore-daemonsets --delete-emptydir-data</c>, which must succeed.</summary>
    public async Task<Command> DrainAsync(string node, params string[] flags)
    {
        var drain = await TryDrainAsync(node, flags);
        Assert.True(drain.ExitCode == 0, $"`{drain.Line}` exited with {drain.ExitCode}: {drain.Errors}");
        return drain;
    }

    /// <summary>The same for a drain that may fail. The refusals of its evictions are in its errors.</summary>
    public async Task<Command> TryDrainAsync(string node, params string[] flags)
    {
        sandbox.Say($"Draining {node}.");
        var drain = await Command.RunAsync(TestCluster.Script, ["nodes", "drain", node, .. flags], limit: DrainLimit);
        await File.AppendAllTextAsync(Path.Combine(sandbox.Folder, $"drain.{node}.log"), drain.Output + drain.Errors);
        sandbox.Say($"The drain of {node} exited with {drain.ExitCode}.");
        return drain;
    }

    public Task CordonAsync(string node) => sandbox.KubectlAsync("cordon", node);

    public Task UncordonAsync(string node) => sandbox.KubectlAsync("uncordon", node);

    /// <summary>Waits until Kubernetes holds the node to be Ready, or not to be.</summary>
    public Task ReadyAsync(string node, bool ready = true) => Eventually.ReadAsync(
        $"{node} to be {(ready ? "Ready" : "not Ready")}",
        async () => (await sandbox.Api.CoreV1.ReadNodeAsync(node)).Status.Conditions.Single(each => each.Type == "Ready").Status,
        status => status == "True" == ready);

    public async ValueTask DisposeAsync()
    {
        var spare = (await ListAsync()).ToList();
        foreach (var zone in before.Select(node => node.Zone))
        {
            if (spare.Find(node => node.Zone == zone) is { } kept)
            {
                spare.Remove(kept);
                await RepairAsync(kept);
            }
            else
            {
                await AddAsync(zone);
            }
        }

        foreach (var node in spare)
        {
            await RemoveAsync(node.Name);
        }

        await DeleteOrphansAsync();
        await SpreadOperatorAsync();
    }

    private async Task ChangeAsync(string verb, string node, string outcome)
    {
        await TestCluster.ScriptAsync("nodes", verb, node);
        sandbox.Say($"{node} {outcome}.");
    }

    private async Task RepairAsync(Node node)
    {
        await (node.State switch
        {
            NodeState.Off => PowerOnAsync(node.Name),
            NodeState.Cut => HealAsync(node.Name),
            _ => Task.CompletedTask,
        });
        await UncordonAsync(node.Name);
        await Eventually.ReadAsync(
            $"{node.Name} to lose its taints",
            () => sandbox.KubectlAsync("get", "node", node.Name, "-ojsonpath={.spec.taints[*].key}"),
            taints => taints is "");
    }

    /// <summary>Kubernetes would take a minute to collect the pods of removed nodes.</summary>
    private async Task DeleteOrphansAsync()
    {
        var nodes = (await sandbox.Api.CoreV1.ListNodeAsync()).Items.Select(node => node.Name()).ToHashSet();
        var pods = (await sandbox.Api.CoreV1.ListPodForAllNamespacesAsync()).Items;
        foreach (var pod in pods.Where(pod => pod.Spec.NodeName is { } node && !nodes.Contains(node)))
        {
            await DeleteAsync(pod, "--force", "--wait=false");
        }
    }

    /// <summary>The next test may count on the operator to outlive any one node.</summary>
    private async Task SpreadOperatorAsync()
    {
        var pods = await ReadyOperatorsAsync();
        if (before.Count > 1 && pods[0].Spec.NodeName == pods[1].Spec.NodeName)
        {
            await DeleteAsync(pods[0]);
            Assert.Distinct((await ReadyOperatorsAsync()).Select(pod => pod.Spec.NodeName));
        }
    }

    private Task<IList<V1Pod>> ReadyOperatorsAsync() => Eventually.ReadAsync(
        "both of the operator's pods to be Ready",
        async () => (await sandbox.Api.CoreV1.ListNamespacedPodAsync(Sandbox.OperatorNamespace)).Items,
        pods => pods.Count == 2 && pods.All(pod => pod.DeletionTimestamp() is null
            && pod.Status.Conditions?.Any(condition => condition is { Type: "Ready", Status: "True" }) == true));

    private static Task<string> DeleteAsync(V1Pod pod, params string[] flags) =>
        Command.OutputAsync("kubectl", ["-n", pod.Namespace(), "delete", "pod", pod.Name(), "--ignore-not-found", .. flags]);
}

/// <summary>A node as hack/cluster knows it, whatever Kubernetes believes.</summary>
internal sealed record Node(string Name, string Zone, NodeState State);

internal enum NodeState
{
    On,

    /// <summary>Running, and cut off from the network.</summary>
    Cut,

    Off,
}
