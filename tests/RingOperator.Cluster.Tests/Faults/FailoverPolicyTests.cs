using k8s;
using k8s.Models;
using RingOperator.Controller.Resources;
using RingOperator.Routing;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>What the operator makes of pod statuses as the real API server gives them.</summary>
[Trait(TestCluster.Trait, TestCluster.NoNode)]
public sealed class FailoverPolicyTests(ITestOutputHelper output)
{
    [Fact]
    public Task Fenced_waits_until_the_containers_have_ended_and_Timeout_does_not() =>
        NoNode.RunAsync(output, async (sandbox, _) =>
        {
            var ring = await StartAsync(sandbox);

            await SetStatusAsync(sandbox, "kv-1", ended: false);
            Assert.Contains("kv-1 is down but may still be serving", await ring.StalledAsync());
            Assert.NotEqual(0, PrimariesOf(await ring.TableAsync(), "kv-1"));
            await SetStatusAsync(sandbox, "kv-1", ended: true);
            await Eventually.ReadAsync("kv-1 to be replaced", ring.TableAsync, table => PrimariesOf(table, "kv-1") == 0);

            await ring.PatchAsync("{failover: {policy: Timeout}}");
            await SetStatusAsync(sandbox, "kv-2", ended: false);
            var table = await Eventually.ReadAsync(
                "kv-2 to be replaced", ring.TableAsync, table => PrimariesOf(table, "kv-2") == 0);
            Assert.All(table.Owners, owners => Assert.Equal(MemberState.Active, table.Members[owners[0]].State));
        });

    [Fact]
    public Task With_most_members_unready_nothing_is_reassigned() => NoNode.RunAsync(output, async (sandbox, _) =>
    {
        var ring = await StartAsync(sandbox, "policy: Timeout, after: 10s");
        var before = await ring.TableAsync();

        await Task.WhenAll(Enumerable.Range(0, 3).Select(ordinal => SetStatusAsync(sandbox, $"kv-{ordinal}", ended: false)));

        Assert.Contains("3 of 5 members are not ready", await ring.StalledAsync());
        await Task.Delay(TimeSpan.FromSeconds(12));
        Assert.Equal(before.Owners.SelectMany(owners => owners), (await ring.TableAsync()).Owners.SelectMany(owners => owners));
    });

    [Fact]
    public Task A_persistent_pod_that_returns_in_time_keeps_its_vnodes_and_a_direct_scale_is_put_back() =>
        NoNode.RunAsync(output, async (sandbox, _) =>
        {
            var ring = await StartAsync(sandbox, "after: 5m", "storage: Persistent");
            var before = await ring.TableAsync();

            await sandbox.KubectlAsync("scale", "statefulset", "kv", "--replicas=4");

            await Eventually.ReadAsync(
                "a warning",
                () => sandbox.KubectlAsync("get", "events", "--field-selector", "reason=ReplicasReverted"),
                events => events.Contains("Scale the ShardRing"));
            Assert.Equal(5, await sandbox.ReplicasOfAsync("kv"));

            await sandbox.DeletePodAsync("kv-2");
            var after = await Eventually.ReadAsync(
                "kv-2 to be back",
                ring.TableAsync,
                table => table.Members[2].Uid != before.Members[2].Uid
                    && table.Members.All(member => member.State == MemberState.Active));
            Assert.Equal(before.Owners.SelectMany(owners => owners), after.Owners.SelectMany(owners => owners));
            Assert.Equal(before.Epochs, after.Epochs.AsEnumerable());
        });

    private static async Task<Ring> StartAsync(Sandbox sandbox, string failover = "after: 1s", string more = "")
    {
        await sandbox.AddStatefulSetAsync("kv", 5);
        var ring = await sandbox.AddRingAsync(
            "kv", "kv", "replicas: 5", "placement: {replicationFactor: 2}", $"failover: {{{failover}}}", more);
        await ring.SettledAsync(5);
        return ring;
    }

    private static int PrimariesOf(RoutingTable table, string name) =>
        table.Owners.Count(owners => !owners.IsEmpty && table.Members[owners[0]].Name == name);

    private static async Task SetStatusAsync(Sandbox sandbox, string name, bool ended)
    {
        var pod = await sandbox.PodAsync(name);
        pod.Status.Conditions = [new() { Type = Condition.Ready, Status = "False" }];
        foreach (var container in pod.Status.ContainerStatuses)
        {
            container.Ready = false;
            container.State = ended
                ? new() { Terminated = new() { ExitCode = 137, FinishedAt = DateTime.UtcNow } }
                : container.State;
        }

        await sandbox.Api.CoreV1.ReplaceNamespacedPodStatusAsync(pod, name, pod.Namespace());
    }
}
