using System.Collections.Immutable;
using RingOperator.Planning.Placement.Hybrid;
using RingOperator.Planning.Placement.Rules;
using static RingOperator.Planning.Tests.PlacementCase;

namespace RingOperator.Planning.Tests;

public class PlacementEdgeTests
{
    [Theory]
    [InlineData("a:1 a:3", 1, new[] { 30.0, 90 })]
    [InlineData("a:1 a:1 a:100", 2, new[] { 60.0, 60, 120 })]
    [InlineData("a:1 a:0 a:1", 3, new[] { 120.0, 0, 120 })]
    [InlineData("a:1 a:1 a:1 b:1 c:1", 2, new[] { 40.0, 40, 40, 60, 60 })]
    [InlineData("a:9 a:9 a:9 b:1 b:1", 3, new[] { 80.0, 80, 80, 60, 60 })]
    [InlineData("a:9 a:9 b:9 b:9 c:1 c:1", 4, new[] { 90.0, 90, 90, 90, 60, 60 })]
    [InlineData("a:0.1 a:0.2 a:0.3", 1, new[] { 20.0, 40, 60 })]
    [InlineData("a:1e308 a:1e308 a:1e-308 a:3e-308", 3, new[] { 120.0, 120, 30, 90 })]
    public void Shares_follow_weight_within_the_caps_of_members_and_zones(string members, int copies, double[] expected) =>
        Assert.Equal(expected, Shares.Of(Parse(members), 120, copies));

    [Fact]
    public void Weights_of_any_magnitude_settle_within_rounding() => ForAll(500, 12, 32, (start, random) =>
    {
        double[] weights = [double.Epsilon, 1e-300, 1e-17, 1e-12, 1, 1 + 1e-12, 3, 1e12, 1e17, 1e300, double.MaxValue];
        var members = start.Members.Select(member => member with { Weight = weights[random.Next(weights.Length)] });
        var ring = start with { Members = [.. members] };

        var placed = ring.Place();

        var shares = Shares.Of(ring.Members, placed.Length, ring.ReplicationFactor);
        Assert.Equal(placed.Length * ring.Copies, shares.Sum(), 1e-6);
        for (var member = 0; member < shares.Length; member++)
        {
            var (copies, primaries) = (shares[member], shares[member] / ring.Copies);
            Assert.InRange(placed.Count(owners => owners.Contains(member)), Math.Floor(copies), Math.Ceiling(copies));
            Assert.InRange(placed.Count(owners => owners[0] == member), Math.Floor(primaries), Math.Ceiling(primaries));
        }
    });

    [Fact]
    public void With_nobody_staying_every_row_is_empty() =>
        Assert.All(HybridPlacement.Place(Parse("a:0"), [[0], []], 3), owners => Assert.Empty(owners));

    [Fact]
    public void A_member_named_twice_in_a_row_holds_one_copy() =>
        Assert.Equal<int>([1, 0], HybridPlacement.Place(Parse("a:1 a:1"), [[1, 1]], 2)[0]);

    [Theory]
    [InlineData("a:1 a:-1", 0, "m1 has weight -1")]
    [InlineData("a:NaN", 0, "m0 has weight NaN")]
    [InlineData("a:Infinity", 0, "m0 has weight Infinity")]
    [InlineData("a:1", 1, "names member 1 of 1")]
    [InlineData("a:1", -1, "names member -1 of 1")]
    public void Input_that_makes_no_sense_is_refused(string members, int owner, string cause) =>
        Assert.Contains(cause,
            Assert.ThrowsAny<ArgumentException>(() => HybridPlacement.Place(Parse(members), [[owner]], 1)).Message);

    [Fact]
    public void Two_members_of_one_name_are_refused() =>
        Assert.Contains("kv is listed twice",
            Assert.Throws<ArgumentException>(() => Shares.Of([new("kv", "a"), new("kv", "b")], 4, 1)).Message);

    [Theory]
    [InlineData(0, 128, 16384, 0, 1)]
    [InlineData(3, 128, 16384, 0, 512)]
    [InlineData(4, 128, 16384, 0, 512)]
    [InlineData(2, 128, 16384, 1024, 1024)]
    [InlineData(1000, 128, 16384, 512, 16384)]
    [InlineData(int.MaxValue, int.MaxValue, 65536, 1, 65536)]
    public void The_vnode_count_is_a_growing_power_of_two(int members, int perMember, int slots, int present, int count) =>
        Assert.Equal(count, Vnodes.CountFor(members, perMember, slots, present));

    [Fact]
    public void A_split_leaves_every_slot_with_its_value()
    {
        ImmutableArray<char> perVnode = ['a', 'b'];

        Assert.Equal("aaaabbbb", string.Concat(Vnodes.Split(perVnode, 8)));
        Assert.True(perVnode == Vnodes.Split(perVnode, 2));
        Assert.Throws<ArgumentException>(() => Vnodes.Split(perVnode, 1));
    }

    private static Candidate[] Parse(string members) =>
    [
        .. members.Split(' ')
            .Select((member, index) => new Candidate($"m{index}", member[..1], double.Parse(member[2..], provider: null))),
    ];
}
