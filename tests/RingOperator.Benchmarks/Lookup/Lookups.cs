using System.Collections.Immutable;
using System.IO.Hashing;
using System.Text;
using Akka.Routing;
using BenchmarkDotNet.Attributes;
using RingOperator.Planning.Placement;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Benchmarks;

/// <summary>Key to owner among 100 members. There are enough keys to touch all of the table, and each has 15 bytes.</summary>
public class Lookups
{
    private const int Keys = 16384;

    private static readonly string[] Names = [.. Enumerable.Range(0, 100).Select(index => $"kv-{index}")];

    private readonly string[] _strings = [.. Enumerable.Range(0, Keys).Select(index => $"user:{index * 7919L:D10}")];
    private readonly byte[][] _bytes;
    private readonly ConsistentHash<string> _akka = ConsistentHash.Create(Names, virtualNodesFactor: 150);
    private readonly Proto.Cluster.Partition.MemberHashRing _proto =
        new([.. Names.Select(name => new Proto.Cluster.Member { Id = name, Host = name, Port = 7400 })]);

    private volatile RoutingTable _table = TableOf(Names);
    private volatile bool _swapping;
    private Task _swapper = Task.CompletedTask;

    public Lookups() => _bytes = Array.ConvertAll(_strings, Encoding.UTF8.GetBytes);

    [Benchmark(OperationsPerInvoke = Keys)]
    public ulong HashAlone()
    {
        ulong last = 0;
        foreach (var key in _bytes)
        {
            last ^= XxHash3.HashToUInt64(key);
        }

        return last;
    }

    [Benchmark(OperationsPerInvoke = Keys)]
    public int FromBytes()
    {
        var found = 0;
        foreach (var key in _bytes)
        {
            var table = _table;
            found += table.PrimaryOf(table.SlotOf(key)) is null ? 0 : 1;
        }

        return found;
    }

    [Benchmark(OperationsPerInvoke = Keys)]
    public int FromBytesWhileSwapped() => FromBytes();

    [Benchmark(OperationsPerInvoke = Keys)]
    public int FromString() => _strings.Count(key => _table is var table && table.PrimaryOf(table.SlotOf(key)) is not null);

    [Benchmark(OperationsPerInvoke = Keys)]
    public int AkkaFromBytes() => _bytes.Count(key => _akka.NodeFor(key) is not null);

    [Benchmark(OperationsPerInvoke = Keys)]
    public int AkkaFromString() => _strings.Count(key => _akka.NodeFor(key) is not null);

    [Benchmark(OperationsPerInvoke = Keys)]
    public int ProtoFromString() => _strings.Count(key => _proto.GetOwnerMemberByIdentity(key) is not null);

    /// <summary>Another thread publishes a table about a thousand times a second.</summary>
    [GlobalSetup(Target = nameof(FromBytesWhileSwapped))]
    public void StartSwapping()
    {
        RoutingTable[] tables = [_table, TableOf([.. Names.Skip(1), "kv-100"])];
        _swapping = true;
        _swapper = Task.Run(() =>
        {
            for (var turn = 0; _swapping; turn ^= 1)
            {
                _table = tables[turn];
                Thread.Sleep(1);
            }
        });
    }

    [GlobalCleanup(Target = nameof(FromBytesWhileSwapped))]
    public Task StopSwappingAsync()
    {
        _swapping = false;
        return _swapper;
    }

    private static RoutingTable TableOf(string[] names)
    {
        var spec = new RingSpec(new(WorkloadKind.StatefulSet, "kv"));
        var owners = new Placer(spec).PlaceAfresh([.. names.Select(name => new Candidate(name))]);
        ImmutableArray<Member> members = [.. names.Select(name => new Member(name))];
        return new("default/kv", 1, spec.KeyHash, spec.Slots, members, owners, [.. new long[owners.Length]], []);
    }
}
