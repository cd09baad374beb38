using RingOperator.Planning.Spec;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Disruptions)]
public sealed class NodeUpgradeTests(ITestOutputHelper output)
{
    /// <summary>Three rings, each in a namespace of its own, share one round of drains.</summary>
    [Fact]
    public Task Every_node_is_drained_and_replaced_in_turn_and_no_request_fails() => Release.RunAsync(output, async first =>
    {
        var nodes = await Nodes.BorrowAsync(first);
        await Sandbox.RunAsync(output, second => Sandbox.RunAsync(output, async third =>
        {
            first.Say($"In memory: a StatefulSet in {first.Name}, a Deployment in {second.Name}. On volumes: {third.Name}.");
            var ordeals = await Task.WhenAll(
                Ordeal.StartAsync(first, new()),
                Ordeal.StartAsync(second, new() { Workload = WorkloadKind.Deployment }),
                Ordeal.StartAsync(third, new()
                {
                    OnVolumes = true,
                    Copies = 2,
                    Failover = Release.EarlierIsAsked ? null : """{"policy": "Lease"}""",
                }));

            // As in an upgrade, the next drain starts at once, whether or not the rings have settled.
            List<string> added = [];
            foreach (var old in await Nodes.ListAsync())
            {
                added.Add(await nodes.AddAsync(old.Zone));
                await nodes.DrainAsync(old.Name);
                await nodes.RemoveAsync(old.Name);
            }

            await Task.WhenAll(ordeals.Select(async ordeal =>
            {
                await ordeal.FinishAsync();
                Assert.All(await ordeal.Sandbox.PodsAsync(), pod => Assert.Contains(pod.Spec.NodeName, added));
            }));
        }));
    });
}
