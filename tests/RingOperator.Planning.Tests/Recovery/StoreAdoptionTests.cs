using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Tests;

public sealed class StoreAdoptionTests
{
    private static readonly RingSpec Spec = new(new WorkloadRef(WorkloadKind.StatefulSet, "redis"))
    {
        Replicas = 2,
        Storage = Storage.Persistent,
        KeyHash = KeyHash.RedisCrc16,
        Handoff = new() { Driver = HandoffDriver.Redis },
    };

    /// <summary>As when a script runs redis-cli --cluster create, and applies the ShardRing at once.</summary>
    [Fact]
    public void A_map_that_was_read_before_the_ring_existed_founds_nothing()
    {
        var empty = new StoreReport(Slots: []);
        var first = Step(null, generation: 0, empty, empty)!;
        Assert.All(first.Owners, owners => Assert.Empty(owners));

        var behind = empty with { Awaiting = "It has yet to act on the table." };
        Assert.Null(Step(first, generation: 0, empty, empty));
        Assert.Null(Step(first, first.Generation, behind, behind));

        var adopted = Step(first, first.Generation, new([new(0, 4095)]), new([new(4096, 16383)]))!;
        Assert.Equal(("redis-0", "redis-1"), (adopted.PrimaryOf(4095)!.Name, adopted.PrimaryOf(4096)!.Name));
        Assert.Equal(4096, Enumerable.Range(0, 16384).Count(slot => adopted.PrimaryOf(slot)!.Name == "redis-0"));
    }

    [Fact]
    public void A_whole_map_on_one_pod_waits_for_another_that_is_about_to_give_its_own()
    {
        var whole = new StoreReport([new(0, 16383)]);
        var first = Step(null, generation: 0, whole, new())!;

        Assert.Null(Step(first, first.Generation, whole, new(Awaiting: "It has yet to be admitted.")));
        Assert.Equal("redis-0", Step(first, first.Generation, whole, new(Slots: []))!.PrimaryOf(0)!.Name);
    }

    [Fact]
    public void A_pod_whose_keys_are_in_memory_is_not_spared_before_they_have_been_adopted()
    {
        var asked = new RemovalRequest(Remover.Eviction, DateTimeOffset.UnixEpoch, DateTimeOffset.UnixEpoch);
        var pods = PodsOf(generation: 0, new([new(0, 4095)]), new(Slots: [])).Select(pod => pod with { Removal = asked });

        var decision = RingStep.Next(
            new("default/redis", Spec with { Storage = Storage.Ephemeral }, new(2), [.. pods], null), DateTimeOffset.UnixEpoch);

        Assert.Equal(["uid-1"], decision.Pods!.Granted);
    }

    private static RoutingTable? Step(RoutingTable? table, long generation, params StoreReport[] stores) =>
        RingStep.Next(new("default/redis", Spec, new(2), [.. PodsOf(generation, stores)], table), DateTimeOffset.UnixEpoch).Table;

    private static IEnumerable<Pod> PodsOf(long generation, params StoreReport[] stores) =>
        stores.Select((store, index) => new Pod($"redis-{index}", $"uid-{index}")
        {
            Address = $"10.0.0.{index}:7400",
            Ready = true,
            Running = true,
            Report = new(
                "default/redis", $"uid-{index}", "1", generation, Fenced: true, Dropping: false, [],
                new("nodes.conf", $"node-{index}", DateTimeOffset.UnixEpoch), Store: store),
        });
}
