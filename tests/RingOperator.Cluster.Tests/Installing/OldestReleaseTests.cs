using k8s;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Oldest)]
public sealed class OldestReleaseTests(ITestOutputHelper output)
{
    [Fact]
    public Task On_Kubernetes_1_20_the_installed_chart_scales_a_ring_up_and_down_with_no_failed_request() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            Assert.StartsWith("v1.20.", (await sandbox.Api.Version.GetCodeAsync()).GitVersion, StringComparison.Ordinal);
            var trial = await Trial.StartAsync(sandbox, new());

            foreach (var replicas in new[] { 4, 2 })
            {
                await trial.Ring.ScaleAsync(replicas);
                await trial.SettledOnPodsAsync(replicas);
            }

            await trial.FinishAsync(replicas: 2, replicationFactor: 1, mayFail: false);
        });
}
