using System.Text.Json;
using k8s;

namespace RingOperator.Cluster.Tests;

/// <summary>The cluster that <c>hack/cluster run</c> started this process in. Tests reach no other.</summary>
internal sealed class TestCluster
{
    /// <summary>The name of the trait that says which suite of hack/e2e a test is in.</summary>
    public const string Trait = "Cluster";
    public const string Node = "node";
    public const string NoNode = "no-node";

    /// <summary>Tests that take nodes away, on a cluster like that of <see cref="Node"/>. They are too long for CI.</summary>
    public const string Disruptions = "disruptions";

    /// <summary>Real applications, on a cluster like that of <see cref="Node"/>. They are too long for CI too.</summary>
    public const string Apps = "apps";

    /// <summary>The smoke test on the oldest release of Kubernetes that is supported.</summary>
    public const string Oldest = "oldest";

    private static readonly Lazy<TestCluster> Instance = new(() => new(CheckedConfig(Environment.GetEnvironmentVariable)));

    private static readonly List<(DateTimeOffset Began, DateTimeOffset Ready)> Starts = [];

    private TestCluster(KubernetesClientConfiguration config) => Api = new(config);

    public static string Repository { get; } = FindRepository(new(AppContext.BaseDirectory));

    public static string Script => Path.Combine(Repository, "hack", "cluster");

    /// <summary>A client with the administrator's rights.</summary>
    public Kubernetes Api { get; }

    /// <summary>Fails unless the cluster is hack/cluster's, and of the kind that the test needs.</summary>
    public static TestCluster Connect(string mode)
    {
        var cluster = Instance.Value;
        Assert.True(
            Environment.GetEnvironmentVariable("RING_CLUSTER_MODE") == mode,
            $"This test needs a {mode} cluster. Run it with: hack/e2e {mode}");
        return cluster;
    }

    /// <summary>Looks at files and variables only, so a cluster that is refused is never contacted.</summary>
    public static KubernetesClientConfiguration CheckedConfig(Func<string, string?> environment)
    {
        var (folder, kubeconfig) = (environment("RING_CLUSTER_DIR"), environment("KUBECONFIG"));
        Assert.False(folder is null, "These tests need a cluster, and were not started in it. Run them with: hack/e2e");
        var refusal = $"KUBECONFIG is '{kubeconfig}', which hack/cluster did not write. These tests use no other cluster.";
        Assert.True(kubeconfig == Path.Combine(folder, "kubeconfig") && File.Exists(Path.Combine(folder, "ready")), refusal);

        var contents = KubernetesClientConfiguration.LoadKubeConfig(kubeconfig);
        var context = $"ring-operator-{environment("RING_CLUSTER")}";
        Assert.True(contents.CurrentContext == context || contents.CurrentContext == $"kind-{context}", refusal);
        Assert.True(contents.Clusters.All(cluster => new Uri(cluster.ClusterEndpoint.Server).IsLoopback), refusal);
        return KubernetesClientConfiguration.BuildConfigFromConfigObject(contents);
    }

    public static Task StopApiServerAsync() => ScriptAsync("api", "stop");

    public static async Task StartApiServerAsync()
    {
        var began = DateTimeOffset.UtcNow;
        await ScriptAsync("api", "start");
        Starts.Add((began, DateTimeOffset.UtcNow));
    }

    /// <summary>Whether the API server was on its way back at that time, and not yet ready.</summary>
    public static bool WasStarting(DateTimeOffset time) => Starts.Exists(start => start.Began <= time && time <= start.Ready);

    public static Task<string> OnNodeAsync(string node, params string[] command) =>
        ScriptAsync(["node", "--on", node, .. command]);

    /// <summary>Every request that a service account outside kube-system has made so far.</summary>
    public static async Task<IReadOnlyList<ApiRequest>> AuditAsync()
    {
        // What follows the last line break may be half written.
        var lines = (await ScriptAsync("api", "audit")).Split('\n').SkipLast(1);
        return [.. lines.Select(line => ApiRequest.From(JsonElement.Parse(line)))];
    }

    /// <summary>The output of a command of hack/cluster that must succeed.</summary>
    public static Task<string> ScriptAsync(params string[] arguments) => Command.OutputAsync(Script, arguments);

    private static string FindRepository(DirectoryInfo? folder) =>
        folder is null ? throw new InvalidOperationException($"{AppContext.BaseDirectory} is not inside the repository.")
        : File.Exists(Path.Combine(folder.FullName, "RingOperator.sln")) ? folder.FullName
        : FindRepository(folder.Parent);
}
