using System.Collections.Immutable;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Tests;

public class PlacementPropertyTests
{
    [Fact]
    public void Shares_match_those_found_by_bisection() => PlacementCase.ForAll(500, 20, 64, (ring, _) =>
    {
        var shares = Shares.Of(ring.Members, ring.Current.Length, ring.ReplicationFactor);

        Assert.Equal(new PlacementOracle(ring).Shares, shares, (a, b) => Math.Abs(a - b) < 1e-9);
    });

    [Theory]
    [InlineData(1500, 8, 12)]
    [InlineData(400, 16, 64)]
    [InlineData(30, 60, 512)]
    public void Any_table_settles_within_rounding_and_the_zone_rule_by_the_fewest_moves(int cases, int members, int vnodes) =>
        PlacementCase.ForAll(cases, members, vnodes, (ring, _) =>
        {
            var placed = ring.Place();

            var oracle = new PlacementOracle(ring);
            oracle.AssertSettled(placed);
            Assert.Equal(oracle.LeastCopiesMoved(), ring.CopiesMoved(placed));
            Assert.Equal(oracle.LeastPrimariesChanged(vnode => placed[vnode]), ring.PrimariesChanged(placed));
        });

    [Fact]
    public void The_order_of_the_members_makes_no_difference() => PlacementCase.ForAll(500, 24, 64, (ring, random) =>
    {
        var order = Enumerable.Range(0, ring.Members.Length).ToArray();
        random.Shuffle(order);
        var shuffled = ring with
        {
            Members = [.. order.Select(index => ring.Members[index])],
            Current = [.. ring.Current.Select(owners => ImmutableArray.CreateRange(owners, owner => order.IndexOf(owner)))],
        };

        Assert.Equal(Named(ring), Named(shuffled));
    });

    [Fact]
    public void A_row_that_does_not_change_is_the_same_instance() => PlacementCase.ForAll(300, 16, 64, (ring, _) =>
        Assert.All(ring.Place().Zip(ring.Current),
            rows => Assert.Equal(rows.First.SequenceEqual(rows.Second), rows.First == rows.Second)));

    [Fact]
    public void A_settled_table_is_left_alone_whoever_placed_it() => PlacementCase.ForAll(500, 16, 64, (ring, random) =>
    {
        var settled = ring with { Current = ring.Place() };
        var others = ring.Members.Select(member => member with { Name = $"{random.Next()}{member.Name}" });
        var renamed = settled with { Members = [.. others] };

        Assert.True(settled.Place().SequenceEqual(settled.Current));
        Assert.True(renamed.Place().SequenceEqual(settled.Current));
    });

    [Fact]
    public void Placing_again_after_every_step_ends_and_moves_no_more() => PlacementCase.ForAll(200, 12, 32, (start, random) =>
    {
        var (ring, moved) = (start, 0);
        for (var steps = 0; ring.Step(random) is { } next; steps++)
        {
            Assert.True(steps < 20 * start.Current.Length, "The ring does not settle.");
            moved += ring.CopiesMoved(next);
            ring = ring with { Current = next };
        }

        var oracle = new PlacementOracle(start);
        oracle.AssertSettled(ring.Current);
        Assert.Equal(oracle.LeastCopiesMoved(), moved);
    });

    private static string[] Named(PlacementCase ring) =>
        [.. ring.Place().Select(owners => string.Join(' ', owners.Select(owner => ring.Members[owner].Name)))];
}
