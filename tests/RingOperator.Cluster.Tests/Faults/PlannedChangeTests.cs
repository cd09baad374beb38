using k8s.Models;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Node)]
public sealed class PlannedChangeTests(ITestOutputHelper output)
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public Task A_rolling_restart_of_a_StatefulSet_fails_no_request(int copies) => Sandbox.RunAsync(output, async sandbox =>
    {
        var trial = await Trial.StartAsync(sandbox, new() { ReplicationFactor = copies });

        await trial.ReplacePodsAsync("statefulset", 3);

        await trial.FinishAsync(replicas: 3, copies, mayFail: false);
    });

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public Task A_Deployment_is_rolled_and_scaled_with_no_failed_request(int copies) => Sandbox.RunAsync(output, async sandbox =>
    {
        var trial = await Trial.StartAsync(sandbox, new() { Workload = WorkloadKind.Deployment, ReplicationFactor = copies });

        await trial.ReplacePodsAsync("deployment", 3);
        foreach (var replicas in new[] { 4, 2 })
        {
            await trial.Ring.ScaleAsync(replicas);
            await trial.SettledOnPodsAsync(replicas);
        }

        await trial.FinishAsync(replicas: 2, copies, mayFail: false);
    });

    [Fact]
    public Task With_one_copy_a_pod_delete_a_drain_an_operator_restart_and_a_direct_scale_under_Follow_fail_no_request() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var trial = await Trial.StartAsync(sandbox, new());

            await sandbox.DeletePodAsync("kv-0");
            await trial.SettledOnPodsAsync(3);

            var leader = await sandbox.LeaderPodAsync();
            await sandbox.KubectlAsync("annotate", "pod", "kv-1", "ringoperator.dev/drain=true");
            await trial.MidHandoffAsync();
            await Command.OutputAsync("kubectl", ["-n", Sandbox.OperatorNamespace, "delete", "pod", leader.Name()]);
            await Eventually.ReadAsync(
                "kv-1 to drain", trial.Ring.TableAsync, table => table.Members[1].State == MemberState.Drained);
            await sandbox.KubectlAsync("annotate", "pod", "kv-1", "ringoperator.dev/drain-");
            await trial.SettledOnPodsAsync(3);

            await trial.Ring.PatchAsync("{scaling: Follow}");
            await trial.Ring.SettledAsync(3);
            await sandbox.KubectlAsync("scale", "statefulset", "kv", "--replicas=2");
            await trial.Ring.ScaleAsync(2);
            await trial.SettledOnPodsAsync(2);

            await trial.FinishAsync(replicas: 2, replicationFactor: 1, mayFail: false);
        });

    [Fact]
    public Task A_table_that_is_deleted_or_edited_while_the_operator_is_down_comes_back_from_the_sidecars() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            // Grown by moves, so that a table planned afresh would differ in its epochs.
            var ring = await new KvExample { Replicas = 2 }.DeployAsync(sandbox);
            await ring.SettledAsync(2);
            await ring.ScaleAsync(3);
            var before = await ring.SettledAsync(3);
            var load = await Load.StartAsync(sandbox, keys: 1000);

            string[][] accidents =
                [["delete", "configmap", "kv-routing"], ["patch", "configmap", "kv-routing", "--patch=data: {table.json: '{}'}"]];
            foreach (var accident in accidents)
            {
                await WithoutOperatorAsync(() => sandbox.KubectlAsync(accident));
                await Eventually.ReadAsync(
                    "a new table", ring.ReadAsync, state => state.Status.TableGeneration > before.Generation);

                var after = await ring.SettledAsync(3);
                Assert.Equal(before.Owners.SelectMany(owners => owners), after.Owners.SelectMany(owners => owners));
                Assert.Equal(before.Epochs, after.Epochs.AsEnumerable());
                before = after;
            }

            var operations = await load.FinishAsync();
            Expect.None("failed requests", operations.Where(operation => operation.Error is not null));
            Expect.None("lost writes or stale reads", Linearizability.Violations(operations));
        });

    private static async Task WithoutOperatorAsync(Func<Task> meanwhile)
    {
        static Task<string> KubectlAsync(params string[] arguments) =>
            Command.OutputAsync("kubectl", ["-n", Sandbox.OperatorNamespace, .. arguments]);
        await KubectlAsync("scale", "deployment/ring-operator", "--replicas=0");
        try
        {
            await Eventually.ReadAsync(
                "the operator to be gone", () => KubectlAsync("get", "pods", "-oname"), pods => pods is "");
            await meanwhile();
        }
        finally
        {
            await KubectlAsync("scale", "deployment/ring-operator", "--replicas=2");
        }
    }
}
