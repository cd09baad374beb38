using System.Globalization;
using System.Text.RegularExpressions;
using k8s.Models;
using RingOperator.Examples.Tests;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>examples/workers, judged by the table of runs in their database.</summary>
[Trait(TestCluster.Trait, TestCluster.Apps)]
public sealed partial class JobTests(ITestOutputHelper output)
{
    private const int Slots = 1024;

    /// <summary>The least for which the promise covers a node that also has the operator that leads.</summary>
    private const int AfterSeconds = 30;

    /// <summary>What the policy Lease promises: <c>failover.after</c> and 15 s.</summary>
    private static readonly TimeSpan Promise = TimeSpan.FromSeconds(AfterSeconds + 15);

    [GeneratedRegex(@"(?m)^(?<time>\S+) .*Run (?<run>\d+) was cut short")]
    private static partial Regex CutRun { get; }

    [Fact]
    public Task Through_scaling_a_rollout_and_a_drain_no_job_is_cut_short_and_no_key_has_two_workers() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            const int Keys = 200;
            var nodes = await Nodes.BorrowAsync(sandbox);
            var app = await AppRing.DeployAsync(sandbox, "workers");
            var log = new JobLog(app.Database);

            // Many outlast the 2 s that a forced release gives, and no key runs out of them.
            await log.AddAsync(Keys, each: 300, fromSeconds: 1, toSeconds: 8);
            await app.GoThroughPlannedChangesAsync(nodes);

            var runs = await log.FinishAsync();
            var tenures = runs.ConvertAll(run => run.Tenure);
            var moves = tenures.GroupBy(each => each.Key)
                .Select(ofKey => ofKey.Zip(ofKey.Skip(1)).Count(pair => pair.First.Holder != pair.Second.Holder)).ToList();
            sandbox.Say($"{runs.Count} jobs ran, and keys changed workers {moves.Sum()} times.");
            Expect.None("jobs that were cut short", tenures.Where(each => each.Ended is null));
            Expect.None("keys with two workers", Tenure.Overlaps(tenures));
            Assert.Distinct(runs.Select(run => run.Job));
            Assert.Equal(Keys, moves.Count(ofKey => ofKey > 0));
            app.AssertNoWriteWasRefused();
        });

    /// <summary>Every slot has a job that outlasts the test, so only the loss of its slot can end one.</summary>
    [Theory]
    [InlineData("powered off")]
    [InlineData("cut off")]
    public Task A_dead_nodes_slots_are_worked_on_again_in_time_and_never_by_two(string fate) =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var nodes = await Nodes.BorrowAsync(sandbox);
            var app = await AppRing.DeployAsync(sandbox, "workers", (ring, workload) =>
            {
                ring["failover"]!["after"] = $"{AfterSeconds}s";
                workload["template"]!["spec"]!["topologySpreadConstraints"]![0]!["whenUnsatisfiable"] = "DoNotSchedule";
            });
            var log = new JobLog(app.Database);
            await log.AddToEverySlotAsync(TimeSpan.FromHours(1));
            var before = await Eventually.ReadAsync("work on every slot", log.RunsAsync, runs => runs.Count == Slots);

            // The worst case, where it can be had: the node also has the operator that leads.
            var leader = (await sandbox.LeaderPodAsync()).Spec.NodeName;
            var victim = (await app.MembersApartFromDatabaseAsync()).MaxBy(pod => pod.Spec.NodeName == leader)!;
            var (node, lost) = (victim.Spec.NodeName, before.FindAll(run => run.Tenure.Holder == victim.Name()));
            Assert.NotEmpty(lost);

            var began = DateTimeOffset.UtcNow;
            await (fate == "cut off" ? nodes.CutOffAsync(node) : nodes.PowerOffAsync(node));
            var struck = DateTimeOffset.UtcNow;

            var after = await Eventually.ReadAsync(
                "its slots to be worked on again",
                async () => (await log.RunsAsync()).Except(before).ToList(),
                runs => !lost.Select(run => run.Slot).Except(runs.Select(run => run.Slot)).Any());
            var ends = fate == "cut off" ? await CutsAsync(victim) : lost.ToDictionary(run => run.Id, _ => struck);
            var outage = after.Max(run => run.Tenure.Began) - began;
            sandbox.Say($"{lost.Count} slots were worked on again after {outage.TotalSeconds:F1} s. The leader was on {leader}.");
            Expect.None("keys with two workers", Tenure.Overlaps(
                from run in before.Concat(after)
                select run.Tenure with { Ended = ends.TryGetValue(run.Id, out var at) ? at : null }));
            sandbox.Say($"Their last job had stopped after {(ends.Values.Max() - began).TotalSeconds:F1} s.");
            Assert.True(outage <= Promise, $"Some slot was not worked on for {outage}, and {Promise} is promised.");
        });

    /// <summary>When each of a worker's runs was cut short. It cannot tell the database, but its node keeps its output.</summary>
    private static async Task<Dictionary<long, DateTimeOffset>> CutsAsync(V1Pod worker) => CutRun
        .Matches(await TestCluster.OnNodeAsync(worker.Spec.NodeName, "sh", "-c", $"cat /var/log/pods/*_{worker.Uid()}/worker/*"))
        .ToDictionary(
            cut => long.Parse(cut.Groups["run"].Value, CultureInfo.InvariantCulture),
            cut => DateTimeOffset.Parse(cut.Groups["time"].Value, CultureInfo.InvariantCulture));
}
