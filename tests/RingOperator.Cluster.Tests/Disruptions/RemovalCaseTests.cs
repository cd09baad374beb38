using k8s.Models;
using RingOperator.Cli.Commands.Status;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>Evictions and rollouts of rings that keep their data in memory.</summary>
[Trait(TestCluster.Trait, TestCluster.Disruptions)]
public sealed class RemovalCaseTests(ITestOutputHelper output)
{
    [Fact]
    public Task Case_1_the_node_that_has_every_pod_is_drained() => Release.RunAsync(output, async sandbox =>
    {
        var nodes = await Nodes.BorrowAsync(sandbox);
        var all = (await Nodes.ListAsync()).Select(node => node.Name).ToArray();
        await Task.WhenAll(all[1..].Select(nodes.CordonAsync));
        var ordeal = await Ordeal.StartAsync(sandbox, new() { VnodesPerMember = 128 });
        await Task.WhenAll(all[1..].Select(nodes.UncordonAsync));
        Assert.All(await sandbox.PodsAsync(), pod => Assert.Equal(all[0], pod.Spec.NodeName));

        var drain = await nodes.DrainAsync(all[0], $"--pod-selector={Setup.TestLabel}={sandbox.Name}");

        await ordeal.FinishAsync();
        drain.AssertHeld();
        Assert.All(await sandbox.PodsAsync(), pod => Assert.NotEqual(all[0], pod.Spec.NodeName));
    });

    [Fact]
    public Task Case_2_a_ring_of_one_member_is_rolled() => Release.RunAsync(output, async sandbox =>
    {
        var ordeal = await Ordeal.StartAsync(sandbox, new() { Members = 1 });

        await ordeal.RollAsync();

        await ordeal.FinishAsync();
    });

    [Fact]
    public Task Case_3_an_eviction_waits_past_the_grace_period_until_the_pod_is_empty_and_says_why() =>
        Release.RunAsync(output, async sandbox =>
        {
            // Sixteen copies of 5 s, four at a time.
            var ordeal = await Ordeal.StartAsync(sandbox, new() { Members = 2, GraceSeconds = Setup.ShortGrace, Faults = new() });
            await new Faults(Copy: 5).BefallAsync(sandbox, "kv-0");

            var eviction = sandbox.EvictAsync("kv-1");
            await Eventually.ReadAsync(
                "the status to show the hold", ordeal.Ring.ReadAsync, ring => ring.Status.Holds is [_] || eviction.IsCompleted);
            var report = await sandbox.RingctlAsync("status kv", StatusJson.Default.RingReport);
            var refusals = await eviction;

            await ordeal.FinishAsync();
            Expect.None("pods that went before they were empty", (await ordeal.Watcher.HistoryAsync()).PodsDeletedTooSoon());
            Assert.Equal([("kv-1", "Eviction")], report.Holds?.Select(hold => (hold.Pod, hold.By)));
            Assert.True(
                refusals.Where(refusal => refusal.Contains("still to hand over")).Distinct().Count() > 1,
                $"The refusals should count the vnodes down:\n{string.Concat(refusals.Distinct())}");
        });

    [Fact]
    public Task Case_4a_a_rollout_with_three_copies_goes_no_faster_than_they_are_made() =>
        Release.RunAsync(output, async sandbox =>
        {
            var ordeal = await Ordeal.StartAsync(
                sandbox, new() { Copies = 3, VnodesPerMember = 4, GraceSeconds = Setup.ShortGrace, Faults = new() });

            await ordeal.RollAsync(() => new Faults(Copy: 3).ReleaseAsync(sandbox));

            await ordeal.FinishAsync();
        });

    [Fact]
    public Task Case_4b_a_release_whose_import_fails_stops_at_the_first_pod_and_is_undone() =>
        Release.RunAsync(output, async sandbox =>
        {
            var (good, bad) = (new Faults(), new Faults(Failing: "import"));
            var ordeal = await Ordeal.StartAsync(sandbox, new() { Copies = 3, GraceSeconds = Setup.ShortGrace, Faults = good });
            var old = (await sandbox.PodsAsync()).Select(pod => pod.Uid()).ToHashSet();

            await bad.ReleaseAsync(sandbox);

            Assert.Contains("import hook", await ordeal.StalledAsync("MoveFailing"));
            var stuck = await ordeal.Ring.TableAsync();
            await Task.Delay(TimeSpan.FromSeconds(2 * Setup.ShortGrace));
            var kept = (await sandbox.PodsAsync()).Count(pod => old.Contains(pod.Uid()) && pod.DeletionTimestamp() is null);
            var written = (await ordeal.Ring.TableAsync()).Generation - stuck.Generation;
            Assert.True(kept >= 2, $"The rollout went on, and left {kept} of the 3 old pods.");
            Assert.True(written <= 2, $"The stuck ring wrote {written} tables in {2 * Setup.ShortGrace} s.");

            await sandbox.KubectlAsync("rollout", "undo", "statefulset/kv");

            await Eventually.ReadAsync("the bad release's pods to go", sandbox.PodsAsync, pods => pods.All(good.AreReleasedIn));
            await ordeal.FinishAsync();
        });

    [Fact]
    public Task Case_8a_a_deleted_pod_is_rescued_ahead_of_moves_that_are_stuck() => Release.RunAsync(output, async sandbox =>
    {
        var ordeal = await Ordeal.StartAsync(sandbox, new() { Members = 4, VnodesPerMember = 128, Faults = new() });
        await new Faults(Failing: "export").BefallAsync(sandbox, "kv-3");
        await ordeal.Ring.ScaleAsync(3);
        Assert.Contains("export hook", await ordeal.StalledAsync("MoveFailing"));

        await sandbox.DeletePodAsync("kv-1");

        await new Faults().BefallAsync(sandbox, "kv-3");
        await ordeal.FinishAsync(members: 3);
    });
}
