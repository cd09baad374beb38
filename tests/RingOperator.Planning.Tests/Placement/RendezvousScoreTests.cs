using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Tests;

public class RendezvousScoreTests
{
    [Fact]
    public void The_vectorized_search_finds_what_scoring_one_by_one_finds()
    {
        var random = new Random(1);
        for (var run = 0; run < 5000; run++)
        {
            // Few distinct seeds make ties, and few distinct handicaps make runs that are all barred.
            var (count, vnode, distinct) = (random.Next(100), random.Next(65536), run % 2 == 0 ? 3 : int.MaxValue);
            float[] choices = [RendezvousScore.Barred, 1, 1f / 3, 1f / 65535, 1L << 60];
            var seeds = Enumerable.Range(0, count).Select(_ => (uint)random.Next(distinct) * 0x9E3779B1).ToArray();
            var handicaps = random.GetItems(choices[..random.Next(1, 6)], count);

            var expected = Enumerable.Range(0, count)
                .Where(at => handicaps[at] != RendezvousScore.Barred)
                .OrderBy(at => RendezvousScore.Of(seeds[at], vnode) * handicaps[at])
                .FirstOrDefault(-1);

            Assert.Equal(expected, RendezvousScore.Best(seeds, handicaps, vnode));
        }
    }

    [Fact]
    public void Members_with_like_names_win_equally_often()
    {
        var seeds = Enumerable.Range(0, 64).Select(index => RendezvousScore.SeedOf($"kv-{index}")).ToArray();
        var handicaps = Array.ConvertAll(seeds, _ => 1f);

        var wins = Enumerable.Range(0, 65536).CountBy(vnode => RendezvousScore.Best(seeds, handicaps, vnode)).ToList();

        // 1,024 each, with a standard deviation of 32.
        Assert.Equal(64, wins.Count);
        Assert.All(wins, member => Assert.InRange(member.Value, 896, 1152));
    }
}
