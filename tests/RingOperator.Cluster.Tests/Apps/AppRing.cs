using System.Text.Json.Nodes;
using k8s;
using k8s.Models;
using RingOperator.Examples.Tests;
using RingOperator.Routing;

namespace RingOperator.Cluster.Tests;

/// <summary>An example of the driver External, settled on three members beside its database.</summary>
internal sealed record AppRing(Sandbox Sandbox, Ring Ring, Database Database, string Kind)
{
    /// <param name="edit">Changes the ring's spec and the workload's.</param>
    public static async Task<AppRing> DeployAsync(Sandbox sandbox, string example, Action<JsonNode, JsonNode>? edit = null)
    {
        var folder = Path.Combine(TestCluster.Repository, "examples", example);
        var list = JsonNode.Parse(await sandbox.KubectlAsync("apply", "--kustomize", folder, "--dry-run=client", "-ojson"))!;
        var objects = list["items"]!.AsArray().ToDictionary(item => $"{item!["kind"]}/{item["metadata"]!["name"]}");
        var spec = objects.Single(item => item.Key.StartsWith("ShardRing/", StringComparison.Ordinal)).Value!["spec"]!;
        var (kind, name) = ($"{spec["workloadRef"]!["kind"]}", $"{spec["workloadRef"]!["name"]}");
        edit?.Invoke(spec, objects[$"{kind}/{name}"]!["spec"]!);
        await sandbox.ApplyAsync(list.ToJsonString());

        var service = await sandbox.Api.CoreV1.ReadNamespacedServiceAsync($"{name}-postgres", sandbox.Name);
        await sandbox.KubectlAsync("rollout", "status", $"statefulset/{name}-postgres");
        var app = new AppRing(sandbox, new(sandbox, name), sandbox.Own(new Database(service.Spec.ClusterIP)), kind);
        await Eventually.ReadAsync("PostgreSQL to answer", app.Database.AnswersAsync, answers => answers);
        sandbox.Own(new RingWatcher(sandbox, app.Ring));
        await app.SettledAsync(3);
        return app;
    }

    public async Task<List<V1Pod>> MembersAsync() => [.. (await Sandbox.PodsAsync()).Where(pod => !IsDatabase(pod))];

    /// <summary>The members whose nodes can be taken away without the database, which has no replica.</summary>
    public async Task<List<V1Pod>> MembersApartFromDatabaseAsync()
    {
        var node = (await Sandbox.PodsAsync()).Single(IsDatabase).Spec.NodeName;
        return (await MembersAsync()).FindAll(pod => pod.Spec.NodeName != node);
    }

    /// <summary>3 to 6 to 2 members, a rollout and a node's drain, with a rest in which each new state is used.</summary>
    public async Task GoThroughPlannedChangesAsync(Nodes nodes)
    {
        foreach (var size in new[] { 6, 2 })
        {
            await Ring.ScaleAsync(size);
            await RestAsync(size);
        }

        var old = await MembersAsync();
        await Sandbox.KubectlAsync("rollout", "restart", $"{Kind}/{Ring.Name}");
        foreach (var pod in old.OrderByDescending(pod => pod.Name(), StringComparer.Ordinal))
        {
            await Sandbox.GoneAsync(pod);
        }

        await RestAsync(2);
        var node = (await MembersApartFromDatabaseAsync())[0].Spec.NodeName;
        await nodes.DrainAsync(node);
        await RestAsync(2);
        Assert.DoesNotContain(await MembersAsync(), pod => pod.Spec.NodeName == node);

        async Task RestAsync(int size)
        {
            await SettledAsync(size);
            await Task.Delay(TimeSpan.FromSeconds(5));
        }
    }

    /// <summary>Waits until the ring is Ready on just the pods that are there.</summary>
    public async Task SettledAsync(int size)
    {
        await Ring.SettledAsync(size);
        await Eventually.ReadAsync(
            "the pods to be the ring's members",
            async () => (Table: await Ring.TableAsync(), Pods: await MembersAsync(), State: await Ring.ReadAsync()),
            now => now.Pods.Count == size && now.State.Status.TableGeneration == now.Table.Generation
                && now.State.Is(Controller.Resources.Condition.Ready)
                && now.Pods.All(pod => now.Table.Members.Any(each => each.Uid == pod.Uid() && each.State == MemberState.Active)));
    }

    /// <summary>What each process of a container has printed so far, by the name of its log.</summary>
    public IEnumerable<(string Process, string[] Lines)> LogsOf(string container) =>
        from path in Directory.GetFiles(Sandbox.Folder, $"*.{container}.*.log")
        select (Path.GetFileNameWithoutExtension(path), ReadShared(path));

    /// <summary>The fence is the last line of defence. A planned change must never need it.</summary>
    public void AssertNoWriteWasRefused() => Expect.None(
        "writes under an old epoch",
        LogsOf("postgres").Single().Lines.Where(line => line.Contains("old epoch", StringComparison.Ordinal)));

    private static bool IsDatabase(V1Pod pod) => pod.GetLabel("app.kubernetes.io/name") == "postgres";

    private static string[] ReadShared(string path)
    {
        using var log = new StreamReader(new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite));
        return log.ReadToEnd().Split('\n');
    }
}
