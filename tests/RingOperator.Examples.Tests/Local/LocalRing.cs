using System.Collections.Concurrent;
using System.Diagnostics;
using RingOperator.Controller.Kubernetes;
using RingOperator.InMemory;

namespace RingOperator.Examples.Tests;

/// <summary>An example under the driver External on the in-memory cluster, with a real operator, sidecars and database.</summary>
internal sealed class LocalRing(InMemoryCluster cluster, Database database, ConcurrentQueue<LocalProcess> apps)
{
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private const string Name = "app";

    public Database Database => database;

    /// <summary>Every process of the example that has been started.</summary>
    public IEnumerable<LocalProcess> Apps => apps;

    /// <summary>The first member's proxy port, which outlasts every change of size.</summary>
    public Uri Entrance { get; private set; } = null!;

    /// <summary>Runs a test on a ring that has settled with one member.</summary>
    public static async Task RunAsync(Example example, Func<LocalRing, Task> test)
    {
        await using var postgres = new LocalPostgres(example.Folder);
        await postgres.ReadyAsync();
        await using var cluster = await InMemoryCluster.StartAsync();
        await using var controller = cluster.BuildOperator("operator");
        var apps = new ConcurrentQueue<LocalProcess>();
        cluster.Kubelet.Containers = pod =>
        {
            var port = LocalProcess.FreePort();
            var app = example.Start(pod, port, postgres.Database);
            apps.Enqueue(app);
            return new ProcessPod(app, port, example.Key);
        };
        cluster.CreateStatefulSet(Name, replicas: 1, ring: Name);
        cluster.Create(ApiKind.ShardRing, Name, new
        {
            spec = new
            {
                workloadRef = new { kind = "StatefulSet", name = Name },
                slots = 1024,
                placement = new { vnodesPerMember = 8 },
                handoff = new { driver = "External", interval = "100ms", scaleDownDelay = "0s" },
            },
        });
        await controller.StartAsync();

        var ring = new LocalRing(cluster, postgres.Database, apps);
        await ring.ScaleAsync(1);
        ring.Entrance = cluster.Kubelet.Endpoints.Single();
        await test(ring);
        await controller.StopAsync();
    }

    public static async Task EventuallyAsync(string what, Func<Task<bool>> holds)
    {
        for (var clock = Stopwatch.StartNew(); !await holds(); await Task.Delay(100))
        {
            Assert.True(clock.Elapsed < Patience, $"Waited {Patience} for {what}.");
        }
    }

    /// <summary>Returns once the ring has settled at that size.</summary>
    public Task ScaleAsync(int replicas)
    {
        cluster.Scale(Name, replicas);
        return EventuallyAsync(
            $"{replicas} members", () => Task.FromResult(cluster.IsReady(Name) && cluster.Kubelet.Endpoints.Length == replicas));
    }
}
