using System.Diagnostics;
using System.Runtime.CompilerServices;
using k8s;
using k8s.Models;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>One test's namespace, and the things that live as long as the test.</summary>
internal sealed class Sandbox
{
    /// <summary>Where hack/deploy installs the chart, and the name of the release.</summary>
    public const string OperatorNamespace = "ring-operator";

    private readonly Stack<IAsyncDisposable> _owned = [];
    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly ITestOutputHelper _output;

    private Sandbox(TestCluster cluster, ITestOutputHelper output, string test)
    {
        (Api, _output) = (cluster.Api, output);
        Folder = Path.Combine(TestCluster.Repository, "artifacts", "cluster-tests", test, Name);
        Directory.CreateDirectory(Folder);
    }

    public Kubernetes Api { get; }

    /// <summary>The namespace.</summary>
    public string Name { get; } = $"test-{Guid.NewGuid().ToString()[..8]}";

    /// <summary>Holds the test's logs, and is kept. The ends of its <c>.log</c> files are printed on failure.</summary>
    public string Folder { get; }

    /// <summary>Leaves the objects to go with the cluster, where deleting them would take minutes.</summary>
    public bool LeaveObjects { get; set; }

    /// <summary>Runs a test on a cluster with nodes, where hack/deploy has installed the operator.</summary>
    public static Task RunAsync(ITestOutputHelper output, Func<Sandbox, Task> test, [CallerMemberName] string name = "") =>
        RunAsync(TestCluster.Node, output, name, sandbox =>
        {
            foreach (var space in new[] { sandbox.Name, OperatorNamespace })
            {
                sandbox.Own(new PodLogs(sandbox.Api, space, sandbox.Folder));
            }

            return test(sandbox);
        });

    /// <summary>Runs a test, which also fails if RBAC refused anything to the operator or a sidecar meanwhile.</summary>
    public static async Task RunAsync(string mode, ITestOutputHelper output, string name, Func<Sandbox, Task> test)
    {
        var sandbox = new Sandbox(TestCluster.Connect(mode), output, name);
        await sandbox.Api.CoreV1.CreateNamespaceAsync(new() { Metadata = new() { Name = sandbox.Name } });
        try
        {
            await test(sandbox);
            Assert.DoesNotContain(await sandbox.AuditAsync(), request => request.Forbidden);
        }
        catch
        {
            await sandbox.DumpAsync();
            throw;
        }
        finally
        {
            await sandbox.CleanUpAsync();
        }
    }

    /// <summary>Disposes of something when the test ends, the latest first.</summary>
    public T Own<T>(T thing)
        where T : IAsyncDisposable
    {
        _owned.Push(thing);
        return thing;
    }

    public void Say(string line) => _output.WriteLine($"[{_clock.Elapsed.TotalSeconds,5:F1} s] {line}");

    public Task<string> KubectlAsync(params string[] arguments) => Command.OutputAsync("kubectl", ["-n", Name, .. arguments]);

    public Task ApplyAsync(string manifests) => Command.OutputAsync("kubectl", ["-n", Name, "apply", "-f", "-"], manifests);

    public async Task<IList<V1Pod>> PodsAsync() => (await Api.CoreV1.ListNamespacedPodAsync(Name)).Items;

    /// <summary>What service accounts have asked of the API server in this namespace.</summary>
    public async Task<IReadOnlyList<ApiRequest>> AuditAsync() =>
        [.. (await TestCluster.AuditAsync()).Where(request => request.Namespace == Name)];

    private async Task DumpAsync()
    {
        Say($"The test failed. Whole logs are in {Folder}");
        string[][] views =
        [
            ["get", "shardrings", "-o", "yaml"],
            ["get", "statefulsets,deployments,horizontalpodautoscalers,pods", "-o", "wide"],
            ["get", "events", "--sort-by", ".lastTimestamp", "--field-selector", "involvedObject.kind!=Pod"],
            ["get", "events", "--field-selector", "involvedObject.kind=Pod,type=Warning"],
        ];
        foreach (var view in views)
        {
            var command = await Command.RunAsync("kubectl", ["-n", Name, "--request-timeout=10s", .. view]);
            _output.WriteLine($"--- {command.Line}\n{command.Output}{command.Errors}");
        }

        foreach (var path in Directory.GetFiles(Folder, "*.log").Order())
        {
            using var log = new StreamReader(new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite));
            var lines = (await log.ReadToEndAsync()).Split('\n');
            _output.WriteLine($"--- {Path.GetFileName(path)}\n{string.Join('\n', lines.TakeLast(20))}");
        }
    }

    private async Task CleanUpAsync()
    {
        if (_owned.TryPop(out var last))
        {
            try
            {
                await last.DisposeAsync();
            }
            finally
            {
                await CleanUpAsync();
            }

            return;
        }

        if (LeaveObjects)
        {
            return;
        }

        // Pods would spend their whole grace period waiting to drain, at the next test's expense.
        await Api.CoreV1.DeleteNamespaceAsync(Name);
        await KubectlAsync("delete", "shardrings,services,statefulsets,deployments", "--all", "--wait=false");
        await Api.CoreV1.DeleteCollectionNamespacedPodAsync(Name, new V1DeleteOptions { GracePeriodSeconds = 0 });
    }
}
