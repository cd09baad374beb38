using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Tests;

public sealed class LoadPlacementTests
{
    private const int Requests = 40_000;

    private static readonly Dictionary<string, Action<LoadedRing>> Hindrances = new()
    {
        ["it is off"] = ring => ring.Spec = With(ring.Spec, new()),
        ["it is suspended"] = ring => ring.Spec = ring.Spec with { Suspend = true },
        ["traffic is negligible"] = ring => ring.Spec = With(ring.Spec, new() { Enabled = true, MinRequestsPerSecond = 200 }),
        ["a member is unready"] = ring => ring.EditPod = pod => pod with { Ready = pod.Name != "kv-3" },
        ["a rollout is under way"] = ring => ring.EditPod = pod => pod with { Outdated = pod.Name == "kv-3" },
        ["a pod is awaited"] = ring => ring.Spec = ring.Spec with { Replicas = 5 },
        ["a member was not counted"] = ring => ring.EditLoad = load => load with { Pods = load.Pods.Skip(1).ToHashSet() },
        ["the figures are old"] = ring => ring.EditLoad = load => load with { At = load.At.AddMinutes(-3) },
        ["the vnodes have split since"] = ring => ring.EditLoad = load => load with
        {
            Earlier = load.Earlier with { Loads = load.Earlier.Loads[..64] },
        },
    };

    public static TheoryData<string> Causes => [.. Hindrances.Keys];

    [Theory]
    [MemberData(nameof(Causes))]
    public void Nothing_is_placed_by_load_while(string cause)
    {
        var (free, hindered) = (Ring(4), Ring(4));
        var traffic = Skewed(free);
        Hindrances[cause](hindered);

        foreach (var ring in new[] { free, hindered, free, hindered })
        {
            ring.Observe(traffic.Sample(Requests));
            ring.Step();
        }

        Assert.NotEmpty(free.Table.Moves);
        Assert.Equal((0, 0), (hindered.Table.Moves.Length, hindered.Pins));
    }

    [Theory]
    [InlineData(HandoffDriver.Http)]
    [InlineData(HandoffDriver.None)]
    public void A_ring_that_is_ready_after_a_round_has_no_write_to_come(HandoffDriver driver)
    {
        var ring = new LoadedRing(
            PlacementCase.Equal(3),
            adjust: spec => spec with
            {
                Handoff = new() { Driver = driver, Interval = TimeSpan.Zero },
                Placement = spec.Placement with { VnodesPerMember = 4 },
            });
        var hot = ring.LedBy("kv-0").Take(3).ToList();
        for (var step = 0; step < 20; step++)
        {
            ring.Observe(Enumerable.Range(0, ring.Table.Owners.Length).Select(vnode => hot.Contains(vnode) ? Requests : 0.0));
            ring.Step();
            Assert.False(ring.Status.NotReady is null && ring.Step(), $"It wrote again after step {step}.");
        }

        Assert.Equal(3, hot.DistinctBy(vnode => ring.Table.Owners[vnode][0]).Count());
    }

    [Theory]
    [InlineData(LoadSignal.Connections, 20, 30, false)]
    [InlineData(LoadSignal.Connections, 2000, 3000, true)]
    [InlineData(LoadSignal.Connections, 0, 36, false)]
    [InlineData(LoadSignal.Connections, 0, 44, true)]
    [InlineData(LoadSignal.App, 10, 12, true)]
    [InlineData(LoadSignal.App, 2000, 2100, false)]
    [InlineData(LoadSignal.App, 1, 20, false)]
    internal void A_level_moves_vnodes_if_it_is_high_enough_and_further_off_than_chance_explains(
        LoadSignal signal, double onOthers, double onFirst, bool moves)
    {
        var ring = Ring(4, new() { Enabled = true, Signal = signal, MaxMovePercent = 50 });
        var (first, seconds) = (ring.LedBy("kv-0"), ring.Spec.Placement.LoadAware.Interval.TotalSeconds);

        ring.Run(2, () => ring.Table.Owners.Select((_, vnode) =>
            (first.Contains(vnode) ? onFirst : onOthers) / first.Count * seconds));

        Assert.Equal((signal, moves), (ring.Table.LoadSignal, ring.Moves > 0));
    }

    [Fact]
    public void Figures_of_the_signal_before_are_not_used_and_a_new_signal_reaches_the_table_with_placement_off()
    {
        var ring = Ring(4);
        ring.Observe(Skewed(ring).Sample(Requests));
        ring.Observe(Skewed(ring).Sample(Requests));

        ring.Spec = With(ring.Spec, new() { Enabled = true, Signal = LoadSignal.App });
        ring.Settle();
        Assert.Equal((LoadSignal.App, 0), (ring.Table.LoadSignal, ring.Moves));

        ring.Spec = With(ring.Spec, new() { Signal = LoadSignal.Connections });
        ring.Settle();
        Assert.Equal(LoadSignal.Connections, ring.Table.LoadSignal);
    }

    [Fact]
    public void Neither_noise_nor_a_burst_of_one_interval_moves_anything()
    {
        var ring = Ring(4, new() { Enabled = true, MinRequestsPerSecond = 1 });
        var (even, burst) = (Traffic.Hot(ring.Table, [], 1), Skewed(ring));

        ring.Run(50, () => even.Sample(400));
        ring.Run(1, () => burst.Sample(Requests));
        ring.Run(3, () => even.Sample(Requests));

        Assert.Equal(0, ring.Writes);
    }

    [Theory]
    [InlineData(1, 60)]
    [InlineData(1, 1000)]
    [InlineData(2, 60)]
    [InlineData(5, 100)]
    public void Vnodes_that_are_too_hot_to_even_out_are_spread_and_then_left_alone(int vnodes, double times)
    {
        var ring = Ring(4, new() { Enabled = true, MaxSkewPercent = 100 });
        var hot = ring.LedBy("kv-0")[..vnodes];
        var traffic = Traffic.Hot(ring.Table, hot, times);

        ring.Run(14, () => traffic.Sample(Requests));
        var writes = ring.Writes;
        ring.Run(20, () => traffic.Sample(Requests));

        Assert.Equal(writes, ring.Writes);
        Assert.Equal(Math.Min(vnodes, 4), hot.DistinctBy(vnode => ring.Table.Owners[vnode][0]).Count());

        // Of five among four members, two must share.
        Assert.InRange(ring.Peak(traffic.Chances), 1, vnodes < 5 ? 1.1 : 1.1 * 2 * times / (traffic.Chances.Sum() / 4));
    }

    [Fact]
    public void Requests_are_spread_by_weight()
    {
        var ring = new LoadedRing([new("kv-0"), new("kv-1", Weight: 2), new("kv-2", Weight: 4)]);
        var (even, traffic) = (Traffic.Hot(ring.Table, [], 1), Skewed(ring));

        ring.Run(3, () => even.Sample(Requests));
        Assert.Equal(0, ring.Writes);
        ring.Run(5, () => traffic.Sample(Requests));

        Assert.InRange(ring.Peak(traffic.Chances), 1, 1.08);
    }

    [Fact]
    public void A_round_keeps_to_its_budget_and_its_moves_to_the_pace_of_handoffs()
    {
        var ring = Ring(4, new() { Enabled = true, MaxMovePercent = 3 });
        ring.Spec = ring.Spec with { Handoff = new() { MaxMoves = 2 } };
        var traffic = Skewed(ring);
        ring.Observe(traffic.Sample(Requests));
        ring.Observe(traffic.Sample(Requests));

        ring.Step();
        Assert.Equal((2, 3), (ring.Table.Moves.Length, ring.Status.VnodesToMove));
        ring.Settle();
        Assert.Equal(3, ring.Moves);
        ring.Run(1, () => traffic.Sample(Requests));
        Assert.Equal(6, ring.Moves);
    }

    [Fact]
    public void Replicas_are_promoted_before_any_data_moves()
    {
        var ring = Ring(6, copies: 3, zones: 3);
        var traffic = Skewed(ring);

        ring.Run(6, () => traffic.Sample(Requests));

        Assert.InRange(ring.Peak(traffic.Chances), 1, 1.08);
        Assert.Equal(0, ring.Copies);
    }

    [Theory]
    [InlineData(1, 0, HandoffDriver.Http)]
    [InlineData(1, 25, HandoffDriver.None)]
    [InlineData(2, 10, HandoffDriver.Http)]
    public void Wandering_hot_spots_never_break_the_zone_rule_or_the_skew_limit(int copies, int skew, HandoffDriver driver)
    {
        var ring = Ring(8, new() { Enabled = true, MaxSkewPercent = skew }, copies, zones: 4, driver);
        var most = Math.Ceiling(ring.Holdings()[^1] * (100 + skew) / 100.0);
        foreach (var member in ring.Members)
        {
            var traffic = Traffic.Hot(ring.Table, ring.LedBy(member.Name).Take(12), 8);
            ring.Run(6, () => traffic.Sample(Requests));

            Assert.InRange(ring.Peak(traffic.Chances), 1, 1.12);
            Assert.InRange(ring.Holdings()[^1], 0, most);
            AssertZonesDiffer(ring, copies);
        }

        Assert.InRange(ring.Pins, 0, skew == 0 ? 0 : ring.Table.Owners.Length / 4);
    }

    [Theory]
    [InlineData(1, 9)]
    [InlineData(1, 5)]
    [InlineData(2, 9)]
    [InlineData(2, 7)]
    public void A_pinned_ring_settles_after_members_come_or_die_and_evens_out_again(int copies, int members)
    {
        var ring = Ring(8, copies: copies, zones: 3);
        var traffic = Skewed(ring);
        ring.Run(6, () => traffic.Sample(Requests));
        Assert.NotEqual(0, ring.Pins);

        ring.Members = PlacementCase.Equal(members, zones: 3);
        ring.Settle();
        AssertZonesDiffer(ring, copies);
        var split = ring.Table.Owners.Length / traffic.Chances.Length;
        traffic = new([.. traffic.Chances.SelectMany(chance => Enumerable.Repeat(chance, split))]);
        ring.Run(6, () => traffic.Sample(Requests));

        Assert.Null(ring.Status.NotReady);
        Assert.InRange(ring.Peak(traffic.Chances), 1, 1.12);
    }

    [Fact]
    public void Pins_outlast_the_figures_and_a_split_and_go_when_it_is_turned_off()
    {
        var ring = Ring(4);
        var traffic = Skewed(ring);
        ring.Run(6, () => traffic.Sample(Requests));
        var (moves, pins) = (ring.Moves, ring.Pins);

        ring.Load = null;
        Assert.False(ring.Step());
        ring.Spec = ring.Spec with { Placement = ring.Spec.Placement with { VnodesPerMember = 64 } };
        ring.Settle();
        Assert.Equal((moves, 2 * pins), (ring.Moves, ring.Pins));
        Assert.NotEqual([64, 64, 64, 64], ring.Holdings());

        ring.Spec = With(ring.Spec, new());
        ring.Settle();
        Assert.Equal([64, 64, 64, 64], ring.Holdings());
        Assert.Null(ring.Table.Notes.Pins);
    }

    private static RingSpec With(RingSpec spec, LoadAwareSpec loadAware) =>
        spec with { Placement = spec.Placement with { LoadAware = loadAware } };

    private static LoadedRing Ring(
        int members, LoadAwareSpec? loadAware = null, int copies = 1, int zones = 1, HandoffDriver driver = HandoffDriver.Http) =>
        new(PlacementCase.Equal(members, zones), adjust: spec => spec with
        {
            Placement = new()
            {
                VnodesPerMember = 32,
                ReplicationFactor = copies,
                LoadAware = loadAware ?? spec.Placement.LoadAware,
            },
            Handoff = new() { Driver = driver },
            Failover = new() { After = TimeSpan.FromMinutes(3) },
        });

    private static Traffic Skewed(LoadedRing ring) => Traffic.Hot(ring.Table, ring.LedBy("kv-0").Take(20), 3);

    private static void AssertZonesDiffer(LoadedRing ring, int copies) => Assert.All(ring.Table.Owners, owners =>
        Assert.Equal(copies, owners.DistinctBy(owner => ring.Table.Members[owner].Zone).Count()));
}
