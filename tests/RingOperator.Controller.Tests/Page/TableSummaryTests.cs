using System.Collections.Immutable;
using System.Text.Json;

namespace RingOperator.Controller.Tests;

public sealed class TableSummaryTests
{
    [Fact]
    public void Copies_are_counted_by_member_and_moves_by_their_ends_and_kind()
    {
        var summary = TableSummary.Of(Table(3, [[0, 1], [0, 1], [0, 1], [0, 1], [1, 0], [1], [0, 1], []],
        [
            MoveOf(0, 1, source: 0, target: 2, promote: true, leaves: 0, second: 9),
            MoveOf(2, 2, source: 0, target: 2, promote: true, leaves: 1, second: 4),
            MoveOf(3, 3, source: 0, target: 1, promote: true, leaves: null, second: 5),
            MoveOf(4, 4, source: 1, target: 2, promote: true, leaves: 1, second: 1) with { Cancelled = true },
            MoveOf(5, 5, source: 1, target: 2, promote: false, leaves: null, second: 6),
        ]));

        Assert.Equal(
            [(6, 5, 0, 2), (7, 2, 0, 1), (0, 0, 4, 0)],
            summary.Members.Select(member => (member.Copies, member.Primaries, member.Arriving, member.Leaving)));
        Assert.Equal(
            [
                new(1, 2, FlowKind.Cancelled, Moves: 1, Vnodes: 1, At(1)),
                new(0, 2, FlowKind.Primary, Moves: 2, Vnodes: 3, At(4)),
                new(0, 1, FlowKind.Promotion, Moves: 1, Vnodes: 1, At(5)),
                new Flow(1, 2, FlowKind.Replica, Moves: 1, Vnodes: 1, At(6)),
            ],
            summary.Flows);
    }

    [Fact]
    public void The_largest_table_is_counted_once_and_keeps_its_oldest_moves_in_a_small_summary()
    {
        var table = Table(
            1000,
            [.. Enumerable.Range(0, 65536).Select(vnode => ImmutableArray.Create(vnode % 1000, (vnode + 1) % 1000))],
            [.. Enumerable.Range(0, 900).Select(i => MoveOf(i, i, source: i, target: i + 2, promote: true, i, second: 900 - i))]);

        var summary = TableSummary.Of(table);

        Assert.Same(summary, TableSummary.Of(table));
        Assert.Equal((2 * 65536, 900), (summary.Members.Sum(member => member.Copies), summary.Moves));
        Assert.Equal(Enumerable.Range(1, TableSummary.MaxFlows).Select(At), summary.Flows.Select(flow => flow.Since!.Value));
        Assert.InRange(JsonSerializer.SerializeToUtf8Bytes(summary, PageJson.Default.TableSummary).Length, 0, 150_000);
    }

    private static DateTimeOffset At(int second) => DateTimeOffset.FromUnixTimeSeconds(second);

    /// <summary>Of the vnodes from first to last, in a table with one slot to a vnode.</summary>
    private static Move MoveOf(int first, int last, int source, int target, bool promote, int? leaves, int second) =>
        new($"m{first}", new(first, last), source, target, promote, leaves) { Published = new(1, At(second)) };

    private static RoutingTable Table(int members, ImmutableArray<ImmutableArray<int>> owners, ImmutableArray<Move> moves) => new(
        "default/kv",
        generation: 1,
        KeyHash.Xxh3,
        slots: owners.Length,
        [.. Enumerable.Range(0, members).Select(index => new Member($"kv-{index}", Zone: $"zone-{index % 3}"))],
        owners,
        [.. owners.Select(_ => 1L)],
        moves);
}
