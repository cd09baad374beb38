using System.Collections.Immutable;
using CsCheck;
using RingOperator.Planning.Placement.Hybrid;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Tests;

/// <summary>One input to placement, and a generator of hard ones.</summary>
internal sealed record PlacementCase(Candidate[] Members, ImmutableArray<ImmutableArray<int>> Current, int ReplicationFactor)
{
    private static readonly double[][] WeightSets =
    [
        [1],
        [1, 1, 1, 0],
        [1, 2, 3, 0],
        [0.1, 0.2, 0.3, 0.7],
        [1, 1, 1, 5, 50, 0],
        [0.001, 1, 1000, 0],
    ];

    public int Copies => Math.Min(ReplicationFactor, Members.Count(member => member.Weight > 0));

    public static PlacementCase Fresh(Candidate[] members, int vnodes, int replicationFactor) =>
        new(members, [.. Enumerable.Repeat(ImmutableArray<int>.Empty, vnodes)], replicationFactor);

    /// <summary>Members of one weight, dealt out over the zones in turn.</summary>
    public static Candidate[] Equal(int count, int zones = 1, string prefix = "kv") =>
        [.. Enumerable.Range(0, count).Select(index => new Candidate($"{prefix}-{index}", $"zone-{index % zones}"))];

    /// <summary>
    /// Checks a property on seeded cases, the same ones in every run. PLACEMENT_CASES multiplies their number.
    /// </summary>
    public static void ForAll(int cases, int maxMembers, int maxVnodes, Action<PlacementCase, Random> property)
    {
        var factor = int.TryParse(Environment.GetEnvironmentVariable("PLACEMENT_CASES"), out var value) ? value : 1;
        var generator = Gen.Select(Gen.Int[1, maxMembers], Gen.Int[1, maxVnodes], Gen.Int[1, 5], Gen.Int);
        for (var run = 0; run < cases * factor; run++)
        {
            generator.Sample(
                (members, vnodes, replicationFactor, seed) =>
                {
                    var random = new Random(seed);
                    property(Draw(random, members, vnodes, replicationFactor), random);
                },
                seed: new PCG(1, (ulong)run * 0x9E3779B97F4A7C15).ToString(),
                iter: 1,
                threads: 1);
        }
    }

    public ImmutableArray<ImmutableArray<int>> Place() => HybridPlacement.Place(Members, Current, ReplicationFactor);

    /// <summary>The same ring once it has settled, with other members.</summary>
    public PlacementCase Then(Candidate[] members) => this with { Members = members, Current = Place() };

    public int CopiesMoved(ImmutableArray<ImmutableArray<int>> placed) =>
        placed.Zip(Current, (after, before) => after.Except(before).Count()).Sum();

    public int PrimariesChanged(ImmutableArray<ImmutableArray<int>> placed) =>
        placed.Zip(Current).Count(rows => !rows.First.IsEmpty && (rows.Second.IsEmpty || rows.First[0] != rows.Second[0]));

    /// <summary>Applies one planned change: a copy made, dropped or both, or a new primary. Null once settled.</summary>
    public ImmutableArray<ImmutableArray<int>>? Step(Random random)
    {
        var placed = Place();
        var unsettled = Enumerable.Range(0, placed.Length).Where(vnode => placed[vnode] != Current[vnode]).ToArray();
        if (unsettled.Length == 0)
        {
            return null;
        }

        var vnode = unsettled[random.Next(unsettled.Length)];
        var (now, goal) = (Current[vnode], placed[vnode]);
        var (gained, lost) = (goal.Except(now).ToList(), now.Except(goal).ToList());
        List<ImmutableArray<int>> steps =
        [
            .. gained.Select(gain => With(now, gain)),
            .. gained.SelectMany(gain => lost.Select(loss => With(now, gain).Remove(loss))),
            .. lost.Where(loss => loss != now[0] || goal.IsEmpty).Select(loss => now.Remove(loss)),
            .. goal.Take(1).Where(primary => now.IndexOf(primary) > 0).Select(primary => With(now.Remove(primary), primary)),
        ];
        return Current.SetItem(vnode, steps[random.Next(steps.Count)]);

        ImmutableArray<int> With(ImmutableArray<int> owners, int gain) =>
            gain == goal[0] ? owners.Insert(0, gain) : owners.Add(gain);
    }

    private static PlacementCase Draw(Random random, int count, int vnodes, int replicationFactor)
    {
        var weights = WeightSets[random.Next(WeightSets.Length)];
        var zones = random.Next(1, 7);
        var skewed = random.Next(2) == 0;
        var members = Enumerable.Range(0, count).Select(index => Member($"m{random.Next(100)}-{index}")).ToArray();
        var fresh = Fresh(members, vnodes, replicationFactor);
        return fresh with
        {
            Current = random.Next(8) switch
            {
                0 => fresh.Current,
                1 => Rows(_ => AnyOwners(count, random.Next(replicationFactor + 3))),
                2 => Rows(_ => AnyOwners(1 + (count / 3), replicationFactor)),
                3 => Rows(vnode => [.. Enumerable.Range(vnode * count / vnodes, replicationFactor)
                    .Where(index => index < count)]),
                4 => (fresh with { ReplicationFactor = random.Next(1, 6) }).Place(),
                5 => [.. fresh.Place().Select(owners => owners.Sort())],
                _ => (fresh with { Members = [.. members.Select(Earlier)] }).Place(),
            },
        };

        Candidate Member(string name)
        {
            var zone = skewed ? Math.Min(random.Next(zones), random.Next(zones)) : random.Next(zones);
            return new(name, zone == 0 ? null : $"z{zone}", weights[random.Next(weights.Length)]);
        }

        Candidate Earlier(Candidate member) => random.Next(6) switch
        {
            0 => member with { Weight = 0 },
            1 => Member(member.Name),
            _ => member with { Weight = member.Weight > 0 ? member.Weight : 1 },
        };

        ImmutableArray<int> AnyOwners(int among, int length) =>
            [.. Enumerable.Range(0, length).Select(_ => random.Next(among)).Distinct()];

        ImmutableArray<ImmutableArray<int>> Rows(Func<int, ImmutableArray<int>> row) =>
            [.. Enumerable.Range(0, vnodes).Select(row)];
    }
}
