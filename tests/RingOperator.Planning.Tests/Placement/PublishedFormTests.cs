using RingOperator.Planning.Placement.Stateless;

namespace RingOperator.Planning.Tests;

/// <summary>The cores of the stateless algorithms, against values from their papers and reference implementations.</summary>
public class PublishedFormTests
{
    [Theory]
    [InlineData(1UL, 1, 0)]
    [InlineData(42UL, 57, 43)]
    [InlineData(0xDEAD10CCUL, 666, 361)]
    [InlineData(256UL, 1024, 520)]
    [InlineData(128UL, 100_000_000, 38_172_097)]
    [InlineData(ulong.MaxValue, 128, 92)]
    public void Jump_gives_the_reference_outputs(ulong key, int buckets, int bucket) =>
        Assert.Equal(bucket, JumpRanking.Hash(key, buckets));

    [Fact]
    public void Maglev_fills_the_tables_of_the_papers_example()
    {
        (int, int, double) b0 = (3, 4, 1), b1 = (0, 2, 1), b2 = (3, 1, 1);

        Assert.Equal([1, 0, 1, 0, 2, 2, 0], MaglevTable.Populate(7, [b0, b1, b2]));

        // Without B1, B2 has the index 1.
        Assert.Equal([0, 0, 0, 0, 1, 1, 1], MaglevTable.Populate(7, [b0, b2]));
    }

    [Fact]
    public void Maglevs_table_has_a_prime_size() => Assert.Equal(
        [2, 2, 5, 17, 1031, 16411, 65537], new[] { 1, 2, 4, 16, 1024, 16384, 65536 }.Select(MaglevTable.PrimeFrom));

    [Theory]
    [InlineData(1)]
    [InlineData(128)]
    [InlineData(191)]
    public void A_member_has_one_token_in_each_equal_segment_of_the_ring(int tokens) => Assert.Equal(
        Enumerable.Range(0, tokens), TokenRing.PointsOf("kv-0", tokens).Select(point => (int)(((long)point * tokens) >> 32)));

    [Fact]
    public void The_portable_logarithm_agrees_with_the_platforms()
    {
        var random = new Random(1);
        var values = Enumerable.Range(0, 20_000).Select(run => Math.ScaleB(1 - random.NextDouble(), -(run % 53)));

        Assert.All(values.Append(1 - Math.ScaleB(1, -53)), value =>
            Assert.InRange(RendezvousRanking.Ln(value) / Math.Log(value), 1 - 1e-14, 1 + 1e-14));
    }
}
