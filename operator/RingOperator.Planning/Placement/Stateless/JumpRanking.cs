using RingOperator.Planning.Observed;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Spec;

namespace RingOperator.Planning.Placement.Stateless;

/// <summary>
/// Jump consistent hash over a StatefulSet's ordinals, extended from one bucket to an order of them all, which gives replicas
/// and bridges gaps. Buckets enter a key's order one by one: at the front if the key jumps to them, and otherwise at a hashed
/// place behind it. Every order is then equally likely, and no bucket that comes or goes changes the order of the others.
/// </summary>
internal sealed class JumpRanking : Ranking
{
    /// <summary>The most replicas that a ring can ask for.</summary>
    public const int MaxBuckets = 10_000;

    /// <summary>The member of each bucket; nobody in a gap.</summary>
    private readonly int[] _members;

    public JumpRanking(Lineup lineup, string[] names, int firstOrdinal)
        : base(lineup)
    {
        var buckets = Array.ConvertAll(names, name => BucketOf(name, firstOrdinal));
        _members = new int[buckets.Max() + 1];
        Array.Fill(_members, Lineup.Nobody);
        foreach (var (member, bucket) in buckets.Index())
        {
            _members[bucket] = member;
        }
    }

    public static string? Refusal(WorkloadKind kind, List<Candidate> members, int firstOrdinal)
    {
        const string Numbers = "Jump numbers members by their StatefulSet ordinals";
        if (kind == WorkloadKind.Deployment)
        {
            return $"{Numbers}, and a Deployment's pods have none. Use a StatefulSet, or choose another algorithm.";
        }

        var names = new Dictionary<int, string>();
        foreach (var (name, _, weight) in members)
        {
            var bucket = BucketOf(name, firstOrdinal);
            if (bucket is < 0 or >= MaxBuckets)
            {
                return $"{Numbers}, and {name} does not end in one from -{firstOrdinal} "
                    + $"to -{(long)firstOrdinal + MaxBuckets - 1}. Rename it, or choose another algorithm.";
            }

            if (!names.TryAdd(bucket, name))
            {
                return $"{Numbers}, and {names[bucket]} and {name} have the same one. Rename one, or choose another algorithm.";
            }

            if (weight != members[0].Weight)
            {
                return $"Jump cannot weigh members, and {name} has weight {weight} where {members[0].Name} "
                    + $"has {members[0].Weight}. Give all the same weight, or choose another algorithm.";
            }
        }

        return null;
    }

    /// <summary>Lamping and Veach's function: the last bucket below <paramref name="buckets"/> that the key jumps to.</summary>
    public static int Hash(ulong key, int buckets)
    {
        var bucket = 0L;
        for (var next = 0L; next < buckets; next = JumpFrom(bucket, ref key))
        {
            bucket = next;
        }

        return (int)bucket;
    }

    protected override int Next(int slot, ReadOnlySpan<int> owners)
    {
        var key = Draws.At(seed: 0, slot);
        if (owners.IsEmpty && _members[Hash(key, _members.Length)] is not Lineup.Nobody and var first)
        {
            return first;
        }

        // Only the best member so far is followed, with the number of buckets that are ahead of it.
        var (best, ahead, jump, state) = (Lineup.Nobody, int.MaxValue - MaxBuckets, 0L, key);
        for (var bucket = 0; bucket < _members.Length; bucket++)
        {
            var place = 0;
            if (bucket == jump)
            {
                jump = JumpFrom(bucket, ref state);
            }
            else
            {
                place = 1 + (int)(((Draws.At(key, bucket) >> 32) * (ulong)bucket) >> 32);
            }

            if (place <= ahead)
            {
                var member = _members[bucket];
                (best, ahead) = member != Lineup.Nobody && MayJoin(owners, member) ? (member, place) : (best, ahead + 1);
            }
        }

        return best;
    }

    private static long JumpFrom(long bucket, ref ulong key)
    {
        key = (key * 2862933555777941757) + 1;
        return (long)((bucket + 1) * ((double)(1L << 31) / ((key >> 33) + 1)));
    }

    private static int BucketOf(string name, int firstOrdinal) => Workload.PositionOf(name, firstOrdinal);
}
