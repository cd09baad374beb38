using RingOperator.Planning.Placement.Rules;
using static RingOperator.Planning.Tests.PlacementCase;

namespace RingOperator.Planning.Tests;

/// <summary>What placement does with the freedom that its guarantees leave it.</summary>
public class PlacementQualityTests
{
    [Theory]
    [InlineData(3, 6, 1, 2)]
    [InlineData(6, 2, 1, 2)]
    [InlineData(6, 7, 3, 3)]
    [InlineData(30, 33, 3, 3)]
    [InlineData(31, 30, 3, 2)]
    [InlineData(100, 99, 3, 3)]
    public void Scaling_changes_hardly_more_primaries_than_balance_alone_needs(int from, int to, int zones, int copies)
    {
        var ring = Scaled(from, to, zones, copies, vnodes: 1024);

        var least = new PlacementOracle(ring).LeastPrimariesChanged(_ => Enumerable.Range(0, to));

        Assert.InRange(ring.PrimariesChanged(ring.Place()), least, (least * 1.1) + 2);
    }

    [Theory]
    [InlineData(4, 8, 2, 2)]
    [InlineData(9, 6, 3, 3)]
    [InlineData(9, 10, 1, 3)]
    public void Placing_again_after_every_step_changes_few_primaries_twice(int from, int to, int zones, int copies)
    {
        var start = Scaled(from, to, zones, copies, vnodes: 256);
        var (ring, changed, random) = (start, 0, new Random(1));

        while (ring.Step(random) is { } next)
        {
            changed += ring.PrimariesChanged(next);
            ring = ring with { Current = next };
        }

        Assert.InRange(changed, 1, (start.PrimariesChanged(start.Place()) * 1.25) + 2);
    }

    [Theory]
    [InlineData(30, 30, 1)]
    [InlineData(30, 30, 3)]
    [InlineData(27, 30, 3)]
    [InlineData(15, 30, 1)]
    [InlineData(45, 30, 3)]
    public void A_failed_members_vnodes_have_their_other_copies_all_over_the_ring(int from, int to, int zones)
    {
        var ring = Scaled(from, to, zones, copies: 3, vnodes: 4096);
        var placed = ring.Place();

        for (var member = 0; member < to; member++)
        {
            var peers = placed.Where(owners => owners.Contains(member)).SelectMany(owners => owners.Remove(member))
                .CountBy(peer => peer).Select(peer => peer.Value).ToList();
            Assert.Equal(zones == 1 ? to - 1 : to - (to / zones), peers.Count);
            Assert.InRange(peers.Max(), 1, 2 * peers.Average());
        }
    }

    [Fact]
    public void No_zone_is_always_first_in_line_to_take_over()
    {
        var placed = Fresh(Equal(9, zones: 3), 1024, 3).Place();

        Assert.All(placed.CountBy(owners => (owners[0] % 3, owners[1] % 3)), pair => Assert.InRange(pair.Value, 130, 210));
    }

    [Fact]
    public void The_largest_remainders_are_rounded_up()
    {
        Candidate[] members = [new("a", Weight: 10.1), new("b", Weight: 20.9), new("c", Weight: 0.2), new("d", Weight: 32.8)];

        var placed = Fresh(members, 64, 1).Place();

        Assert.Equal([10, 21, 0, 33], Enumerable.Range(0, 4).Select(member => placed.Count(owners => owners[0] == member)));
    }

    [Fact]
    public void Among_equals_neither_name_nor_zone_decides_who_is_rounded_up()
    {
        var (copies, primaries) = (new int[6], new int[6]);
        for (var ring = 0; ring < 600; ring++)
        {
            var placed = Fresh(Equal(6, zones: 3, prefix: $"ring{ring}"), 16, 2).Place();
            for (var member = 0; member < 6; member++)
            {
                copies[member] += placed.Count(owners => owners.Contains(member)) - 5;
                primaries[member] += placed.Count(owners => owners[0] == member) - 2;
            }
        }

        Assert.All(copies, count => Assert.InRange(count, 160, 240));
        Assert.All(primaries, count => Assert.InRange(count, 360, 440));
    }

    internal static PlacementCase Scaled(int from, int to, int zones, int copies, int vnodes) =>
        Fresh(Equal(from, zones), vnodes, copies).Then(
            [.. Equal(Math.Max(from, to), zones).Select((member, index) => index < to ? member : member with { Weight = 0 })]);
}
