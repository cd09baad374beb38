using RingOperator.Injection;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Disruptions)]
public sealed class ReleaseUpgradeTests(ITestOutputHelper output)
{
    [Fact]
    public Task A_ring_of_the_earlier_release_is_upgraded_and_rolled_under_traffic() => Sandbox.RunAsync(output, async sandbox =>
    {
        var release = await Release.BorrowAsync(sandbox);
        await release.InstallEarlierAsync();
        var ordeal = await Ordeal.StartAsync(
            sandbox, new() { Members = 2, OnVolumes = true, Copies = 2, EarlierSidecars = true });

        await release.InstallPresentAsync();

        // The new operator moves data between old sidecars, and guards a ring that never asked for it.
        await ordeal.Ring.ScaleAsync(3);
        await ordeal.SettledAsync(3);
        (await Evictions.TryEvictAsync(sandbox.Name, "kv-0", "?dryRun=All")).AssertHeld();

        await ordeal.RollAsync(
            () => sandbox.KubectlAsync("set", "image", "statefulset/kv", $"ring={SidecarContainer.DefaultImage}"));

        await ordeal.SettledAsync(3);
        await ordeal.Ring.PatchAsync("{failover: {policy: Lease}}");
        await ordeal.FinishAsync(members: 3);
        Expect.None("restarted containers", ordeal.Watcher.Restarts);
    });
}
