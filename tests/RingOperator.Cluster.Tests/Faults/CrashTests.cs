using k8s.Models;
using RingOperator.Controller.Resources;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Node)]
public sealed class CrashTests(ITestOutputHelper output)
{
    private static readonly KvExample TwoCopies = new() { ReplicationFactor = 2 };

    [Fact]
    public Task With_two_copies_killing_a_source_a_target_a_sidecar_or_the_leader_in_mid_handoff_loses_no_write() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var trial = await Trial.StartAsync(sandbox, TwoCopies);

            await trial.Ring.ScaleAsync(4);
            await trial.KillInMoveAsync(move => move.Source, "store", "ring");
            await trial.SettledOnPodsAsync(4);

            await trial.Ring.ScaleAsync(5);
            await trial.KillInMoveAsync(move => move.Target, "store", "ring");
            await trial.SettledOnPodsAsync(5);

            await trial.Ring.ScaleAsync(4);
            await trial.KillInMoveAsync(move => move.Target, "ring");
            await trial.SettledOnPodsAsync(4);

            var leader = await sandbox.LeaderPodAsync();
            await trial.Ring.ScaleAsync(2);
            await trial.MidHandoffAsync();
            await Sabotage.SignalAsync(leader, "SIGKILL");
            Assert.Equal(4, (await trial.Ring.TableAsync()).Owners.SelectMany(owners => owners).Distinct().Count());
            sandbox.Say($"Killed the leader {leader.Name()} with the scale-down under way.");

            await trial.FinishAsync(replicas: 2, replicationFactor: 2, mayFail: true);
        });

    [Fact]
    public Task Losing_the_api_server_in_mid_handoff_for_one_member_or_for_all_fails_no_request() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var trial = await Trial.StartAsync(sandbox, TwoCopies);

            await Sabotage.CutOffFromApiAsync(await sandbox.PodAsync("kv-1"), async () =>
            {
                await trial.Ring.ScaleAsync(4);
                Assert.Contains("kv-1's sidecar is still at generation", await trial.Ring.StalledAsync());
                await Task.Delay(TimeSpan.FromSeconds(5));
            });
            await trial.Ring.SettledAsync(4);

            await trial.Ring.ScaleAsync(2);
            await trial.MidHandoffAsync();
            await TestCluster.StopApiServerAsync();
            try
            {
                await Task.Delay(TimeSpan.FromSeconds(30));
            }
            finally
            {
                await TestCluster.StartApiServerAsync();
            }

            sandbox.Say("The API server is back after 30 s.");
            await trial.FinishAsync(replicas: 2, replicationFactor: 2, mayFail: false);
        });

    [Fact]
    public Task With_one_copy_an_app_that_restarts_is_reported_as_a_loss_and_the_ring_carries_on() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var ring = await new KvExample().DeployAsync(sandbox);
            var before = await ring.SettledAsync(3);
            var victim = await sandbox.PodAsync("kv-1");
            var slots = before.CopiesOf(before.IndexOf("kv-1")) * before.SlotsPerVnode();

            await Sabotage.SignalAsync(victim, "SIGKILL", "store");

            var state = await Eventually.ReadAsync(
                "the loss to be reported", ring.ReadAsync, now => now.Status[Condition.Degraded]?.Reason == "DataLost");
            Assert.Equal(slots, state.Status.LastLoss!.Slots);
            var after = await ring.SettledAsync(3);
            Assert.Equal(victim.Uid(), after.Members[after.IndexOf("kv-1")].Uid);
            await Eventually.ReadAsync(
                "the event",
                () => sandbox.KubectlAsync("get", "events", "--field-selector", "reason=DataLost"),
                events => events.Contains($"{slots} slots"));
            var leader = await sandbox.LeaderPodAsync();
            var metrics = await sandbox.KubectlAsync(
                "get", "--raw", $"/api/v1/namespaces/{leader.Namespace()}/pods/{leader.Name()}:8080/proxy/metrics");
            Assert.Matches($@"ringoperator_ring_lost_slots_total\S*{sandbox.Name}\S* {slots}\b", metrics);

            var load = await Load.StartAsync(sandbox, keys: 500);
            Expect.None("failed requests", (await load.FinishAsync()).Where(operation => operation.Error is not null));
        });
}
