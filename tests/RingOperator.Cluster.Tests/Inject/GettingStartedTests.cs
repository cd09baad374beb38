using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Node)]
public sealed class GettingStartedTests(ITestOutputHelper output)
{
    [Fact]
    public Task The_manuals_own_commands_put_a_plain_StatefulSet_on_a_ring_that_scales_without_loss() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var trial = await FollowManualAsync(sandbox);

            await trial.Ring.ScaleAsync(4);

            await trial.FinishAsync(replicas: 4, replicationFactor: 1, mayFail: false);
        });

    [Fact]
    public Task With_a_native_sidecar_the_ring_scales_and_rolls_without_loss() => Sandbox.RunAsync(output, async sandbox =>
    {
        var trial = await FollowManualAsync(sandbox, "--native-sidecar");
        Assert.All(await sandbox.PodsAsync(), pod => Assert.Equal("Always", pod.Spec.InitContainers.Single().RestartPolicy));

        await trial.Ring.ScaleAsync(3);
        await trial.SettledOnPodsAsync(3);
        await trial.ReplacePodsAsync("statefulset", 3);

        await trial.FinishAsync(replicas: 3, replicationFactor: 1, mayFail: false);
    });

    /// <summary>Ends with five members under load.</summary>
    private static async Task<Trial> FollowManualAsync(Sandbox sandbox, string injectFlags = "")
    {
        var manual = new GettingStarted(sandbox, injectFlags);
        var ring = new Ring(sandbox, "kv");

        await manual.RunAsync("Put an app on a ring");
        await ring.SettledAsync(3);
        Assert.EndsWith("world", await manual.RunAsync("Use it"));
        if (Environment.GetEnvironmentVariable("RING_CLUSTER_NODE_PORT") is { } port)
        {
            await sandbox.KubectlAsync(
                "patch", "service/kv", $"--patch=spec: {{type: NodePort, ports: [{{port: 80, nodePort: {port}}}]}}");
        }

        var watcher = sandbox.Own(new RingWatcher(sandbox, ring));
        var trial = new Trial(sandbox, ring, watcher, await Load.StartAsync(sandbox, keys: 2000));
        await manual.RunAsync("Scale it");
        await ring.SettledAsync(5);
        return trial;
    }
}
