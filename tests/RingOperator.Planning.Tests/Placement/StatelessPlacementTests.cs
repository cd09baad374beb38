using System.Security.Cryptography;
using System.Text;
using RingOperator.Planning.Placement;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Placement.Stateless;
using RingOperator.Planning.Spec;

namespace RingOperator.Planning.Tests;

public class StatelessPlacementTests
{
    public static TheoryData<string> Algorithms => ["Rendezvous", "Ring", "Maglev", "Jump"];

    /// <summary>The digests come from a naive implementation in Python that sorts every member for every slot.</summary>
    [Theory]
    [InlineData("Rendezvous", "42d726a548033589")]
    [InlineData("Ring", "00588f329be618e7")]
    [InlineData("Maglev", "e0fc13048804ed5f")]
    [InlineData("Jump", "b26eca1862908871")]
    public void A_table_with_weights_zones_and_a_gap_is_the_known_one_in_any_member_order(string algorithm, string digest)
    {
        double[] weights = algorithm == "Jump" ? [1, 1, 1] : [1, 2, 0.5];
        var members = Pods(12)
            .Select((pod, at) => pod with { Zone = $"z{at % 4}", Weight = at == 3 ? 0 : weights[at % 3] }).ToArray();
        for (var seed = 0; seed < 3; seed++)
        {
            new Random(seed).Shuffle(members);
            var text = string.Join(' ', Place(algorithm, members, copies: 3, slots: 1024).Select(row => string.Join('+', row)));

            Assert.Equal(digest, Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text)))[..16]);
        }
    }

    [Theory]
    [MemberData(nameof(Algorithms))]
    public void A_new_member_moves_about_its_share_even_where_Hybrid_would_split_vnodes(string algorithm)
    {
        var moved = Place(algorithm, Pods(8)).Zip(Place(algorithm, Pods(9)))
            .Where(rows => rows.First[0] != rows.Second[0]).ToList();

        Assert.InRange(moved.Count / (16384 / 9.0), 0.85, 1.15);
        Assert.InRange(moved.Count(rows => rows.Second[0] != "kv-8"), 0, algorithm == "Maglev" ? 164 : 0);
    }

    [Theory]
    [InlineData("Rendezvous")]
    [InlineData("Ring")]
    [InlineData("Jump")]
    public void A_member_that_leaves_from_anywhere_passes_its_copies_to_all_the_others_and_nothing_else_moves(string algorithm)
    {
        // kv-4 is a gap already, so that the loss of kv-5 takes two of Jump's buckets away.
        var members = Pods(6).Where(pod => pod.Name != "kv-4").ToArray();
        var before = Place(algorithm, members, copies: 2, slots: 1024);
        foreach (var leaver in members)
        {
            var rows = before.Zip(Place(algorithm, [.. members.Except([leaver])], copies: 2, slots: 1024)).ToList();

            Assert.All(rows, row => Assert.Equal(row.First.Except([leaver.Name]), row.Second.Intersect(row.First)));
            Assert.Equal(4, rows.SelectMany(row => row.Second.Except(row.First)).Distinct().Count());
        }
    }

    [Theory]
    [InlineData("Rendezvous", 0.06)]
    [InlineData("Ring", 0.15)]
    [InlineData("Maglev", 0.005)]
    public void Primaries_follow_weights(string algorithm, double tolerance)
    {
        var members = Pods(4).Select((pod, at) => pod with { Weight = at + 1 }).ToArray();
        var table = Place(algorithm, members);

        Assert.All(members, member =>
            Assert.InRange(table.Count(row => row[0] == member.Name) / (1638.4 * member.Weight), 1 - tolerance, 1 + tolerance));
    }

    [Theory]
    [MemberData(nameof(Algorithms))]
    public void Replicas_obey_the_zone_rule_and_zones_never_change_a_primary(string algorithm)
    {
        var random = new Random(1);
        for (var run = 0; run < 100; run++)
        {
            double[] weights = algorithm == "Jump" ? [2] : [1e-300, 0.01, 1, 5];
            var members = Array.ConvertAll(Pods(random.Next(1, 12)), pod =>
                pod with { Zone = $"z{random.Next(random.Next(4))}", Weight = random.GetItems(weights, 1)[0] });
            var copies = random.Next(1, 6);
            var table = Place(algorithm, members, copies, slots: 32);
            var unzoned = Place(algorithm, Array.ConvertAll(members, pod => pod with { Zone = null }), slots: 32);

            Assert.Equal(unzoned.Select(row => row[0]), table.Select(row => row[0]));
            Assert.All(table, row =>
            {
                var zones = members.GroupBy(
                    pod => pod.Zone, (_, pods) => (Size: pods.Count(), Held: pods.Count(pod => row.Contains(pod.Name))));
                Assert.Equal(Math.Min(copies, members.Length), row.Distinct().Count());
                Assert.DoesNotContain(zones, zone => zone.Held < zone.Size && zone.Held + 2 <= zones.Max(other => other.Held));
            });
        }
    }

    [Fact]
    public void A_long_walk_ends_at_the_nearest_member_that_may_join()
    {
        int[] circle = [.. Enumerable.Range(0, 200).Select(place => place switch { 50 or 120 => 1, 90 => 2, _ => 0 })];
        var ranking = new CircleRanking(new(Pods(3), 2), circle, starts: [0, 51, 91, 121, 199]);

        Assert.Equal([1, 2, 1, 1, 1], ranking.Place([[], [], [], [], []]).Select(row => row[1]));
    }

    [Fact]
    public void Jumps_buckets_count_from_the_first_ordinal()
    {
        var placer = PlacerOf("Jump", copies: 1, slots: 256) with { FirstOrdinal = 100 };

        Assert.Equal(
            Enumerable.Range(0, 256).Select(slot => JumpRanking.Hash(Draws.At(0, slot), 5)),
            placer.PlaceAfresh(Pods(105)[100..]).Select(row => row[0]));
    }

    [Theory]
    [InlineData("Jump", "kv-1", 2, "Jump cannot weigh members, and kv-1 has weight 2 where kv-0 has 1.")]
    [InlineData("Jump", "web", 1, "web does not end in one from -0 to -9999.")]
    [InlineData("Jump", "kv-10000", 1, "kv-10000 does not end in one")]
    [InlineData("Jump", "web-0", 1, "kv-0 and web-0 have the same one.")]
    [InlineData("Ring", "kv-1", 1e308, "more than the 2,097,152")]
    [InlineData("Maglev", "kv-1", 1, "the ring has 1 slot for 2 members.")]
    public void What_an_algorithm_cannot_do_is_refused_unless_the_member_is_leaving(
        string algorithm, string name, double weight, string reason)
    {
        var placer = PlacerOf(algorithm, copies: 1, slots: 1);

        Assert.Contains(reason, placer.Refusal([new("kv-0"), new(name, Weight: weight)]), StringComparison.Ordinal);
        Assert.Equal([0], Assert.Single(placer.PlaceAfresh([new("kv-0"), new(name, Weight: 0)])).ToArray());
    }

    private static Candidate[] Pods(int count) =>
        [.. Enumerable.Range(0, count).Select(ordinal => new Candidate($"kv-{ordinal}"))];

    private static Placer PlacerOf(string algorithm, int copies, int slots) =>
        new(new(new(WorkloadKind.StatefulSet, "kv")) { Slots = slots })
        {
            Algorithm = Enum.Parse<PlacementAlgorithm>(algorithm),
            ReplicationFactor = copies,
        };

    private static string[][] Place(string algorithm, Candidate[] members, int copies = 1, int slots = 16384) =>
        [.. PlacerOf(algorithm, copies, slots).PlaceAfresh(members)
            .Select(row => row.Select(owner => members[owner].Name).ToArray())];
}
