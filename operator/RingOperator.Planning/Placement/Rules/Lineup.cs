using System.Collections.Immutable;

namespace RingOperator.Planning.Placement.Rules;

/// <summary>
/// The members that are due a share, numbered by zone and then by name. All of placement works on these numbers, which is why
/// the caller's order has no effect, and why a zone is a run of numbers.
/// </summary>
internal sealed class Lineup
{
    public const int Nobody = -1;

    private readonly int[] _indexes;
    private readonly int[] _numbers;

    public Lineup(IReadOnlyList<Candidate> members, int replicationFactor)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(replicationFactor, 1);
        _indexes = Staying(members);
        _numbers = new int[members.Count];
        Array.Fill(_numbers, Nobody);
        Weights = new double[Count];
        Seeds = new uint[Count];

        var zoneStarts = new List<int>();
        for (var member = 0; member < Count; member++)
        {
            var candidate = members[_indexes[member]];
            _numbers[_indexes[member]] = member;
            Weights[member] = candidate.Weight;
            Seeds[member] = RendezvousScore.SeedOf(candidate.Name);
            if (member == 0 || CompareZones(candidate, members[_indexes[member - 1]]) != 0)
            {
                zoneStarts.Add(member);
            }
        }

        Copies = Math.Min(replicationFactor, Count);
        Zones = new ZoneRule([.. zoneStarts, Count], Copies);
    }

    public int Count => _indexes.Length;

    /// <summary>Copies per vnode: the replication factor, if there are that many members.</summary>
    public int Copies { get; }

    public double[] Weights { get; }

    public uint[] Seeds { get; }

    public ZoneRule Zones { get; }

    /// <summary>A member's index in the caller's list.</summary>
    public int IndexOf(int member) => _indexes[member];

    /// <summary>The member at an index of the caller's list, or <see cref="Nobody"/> if it is leaving.</summary>
    public int At(int index) => (uint)index < _numbers.Length
        ? _numbers[index]
        : throw new ArgumentOutOfRangeException(nameof(index), $"A vnode names member {index} of {_numbers.Length}.");

    /// <summary>Whether these members of the caller's list, all different and due a share, may own a vnode together.</summary>
    public bool Allows(ImmutableArray<int> indexes)
    {
        Span<int> owners = stackalloc int[indexes.Length];
        for (var rank = 0; rank < owners.Length; rank++)
        {
            owners[rank] = At(indexes[rank]);
            if (!Zones.Admits(owners[..rank], owners[rank]))
            {
                return false;
            }
        }

        return owners.Length == Copies;
    }

    private static int[] Staying(IReadOnlyList<Candidate> members)
    {
        var names = new HashSet<string>(members.Count);
        var staying = new List<int>(members.Count);
        for (var index = 0; index < members.Count; index++)
        {
            var (name, _, weight) = members[index];
            if (!names.Add(name))
            {
                throw new ArgumentException($"{name} is listed twice.", nameof(members));
            }

            if (!double.IsFinite(weight) || weight < 0)
            {
                throw new ArgumentException($"{name} has weight {weight}; it must be finite and not negative.", nameof(members));
            }

            if (weight > 0)
            {
                staying.Add(index);
            }
        }

        staying.Sort((a, b) => CompareZones(members[a], members[b]) is not 0 and var order
            ? order
            : string.CompareOrdinal(members[a].Name, members[b].Name));
        return [.. staying];
    }

    private static int CompareZones(Candidate a, Candidate b) => string.CompareOrdinal(a.Zone ?? "", b.Zone ?? "");
}
