using RingOperator.Routing;

namespace RingOperator.Cli.Tests;

public sealed class PlanTests : IDisposable
{
    private readonly Shell _shell = new();

    public void Dispose() => _shell.Dispose();

    [Fact]
    public async Task A_new_ring_gets_a_first_table_with_shares_by_weight()
    {
        _shell.With("members.yaml", "[{name: c, weight: 2}, {name: b}, {name: a, weight: '1.0'}]");

        var table = await _shell.Planned(Shell.Plan);

        Assert.Equal(("default/kv", 1, 1024), (table.Ring, table.Generation, table.Slots));
        Assert.Equal(["a", "b", "c"], table.Members.Select(member => member.Name));
        Assert.Equal([8, 8, 16], Enumerable.Range(0, 3).Select(member => table.Owners.Count(owners => owners.Contains(member))));
        Assert.All(table.Epochs, epoch => Assert.Equal(1, epoch));
    }

    [Fact]
    public async Task A_plan_from_a_table_keeps_identities_splits_vnodes_and_raises_the_epochs_of_new_primaries()
    {
        var table = await _shell.Planned(Shell.Replan);

        Assert.Equal(("shop/kv", 8, 16), (table.Ring, table.Generation, table.Owners.Length));
        Assert.Equal(
            [new("kv-0", "u0", "10.0.0.0:7400", "a"), new("kv-1", "u1", "10.0.0.1:7400", "b"), new Member("kv-2", Zone: "c")],
            table.Members.ToArray());
        Assert.Equal(5, table.Owners.Count(owners => owners[0] == 2));
        Assert.Equal(table.Owners.Select((owners, vnode) => (vnode < 8 ? 3L : 5) + (owners[0] == 2 ? 1 : 0)), table.Epochs);
    }

    [Fact]
    public async Task Under_the_driver_External_a_move_copies_nothing()
    {
        _shell.With("ring.yaml", Shell.Ring.Replace("Factor: 2", "Factor: 1\n  handoff: {driver: External}"));
        _shell.With("table.json", (await _shell.Planned(Shell.Plan)).ToJson()).With("members.yaml", "[{name: kv-0}]");

        var text = await _shell.Output(Shell.Replan);

        Assert.StartsWith("default/kv: 1 member in 1 zone, 16 vnodes, state kept elsewhere\n", text);
        Assert.Matches(@"Moves: 1[01] of 16 vnodes \(\S+\), which one app releases and another acquires\.", text);
    }

    [Fact]
    public async Task Planning_from_a_plan_moves_nothing()
    {
        var first = await _shell.Planned(Shell.Plan);

        var second = await _shell.With("table.json", first.ToJson()).Planned(Shell.Replan);

        Assert.Equal(first.Owners.SelectMany(owners => owners), second.Owners.SelectMany(owners => owners));
        Assert.Equal<long>(first.Epochs, second.Epochs);
    }

    [Theory]
    [InlineData(false, "kv-0", 4)]
    [InlineData(true, "kv-1", 3)]
    public async Task A_move_in_flight_counts_as_committed_unless_it_was_cancelled(bool cancelled, string primary, long epoch)
    {
        // Three members share two vnodes, so the table is balanced whichever way the move ends.
        Member[] members = [new("kv-0"), new("kv-1"), new("kv-2")];
        var move = new Move("m", new(0, 0), Source: 1, Target: 0, Promote: true, Leaves: 1) { Cancelled = cancelled };
        _shell.With("table.json",
            new RoutingTable("shop/kv", 7, KeyHash.Xxh3, 2, [.. members], [[1], [2]], [3, 5], [move]).ToJson());
        _shell.With("ring.yaml", Shell.Ring.Replace("1024", "2").Replace("Factor: 2", "Factor: 1"));

        var table = await _shell.Planned(Shell.Replan);

        Assert.Equal((primary, epoch), (table.PrimaryOf(0)!.Name, table.Epochs[0]));
        Assert.Empty(table.Moves);
    }

    [Theory]
    [InlineData("slots: 2048", "ring.yaml:7: spec.slots is 2048, but the table to start from has 1024.")]
    [InlineData("slots: 1024\n  keyHash: RedisCrc16",
        "ring.yaml:8: spec.keyHash is RedisCrc16, but the table to start from has Xxh3.")]
    public async Task A_change_that_would_give_keys_other_slots_is_refused(string fields, string message) =>
        Assert.Contains(message, await _shell.With("ring.yaml", Shell.Ring.Replace("slots: 1024", fields)).Refusal(Shell.Replan));

    [Fact]
    public async Task The_summary_shows_balance_and_moves_with_members_in_name_order()
    {
        _shell.With("members.yaml", "[{name: kv-10, zone: a}, {name: kv-9, zone: a, weight: 3}, {name: kv-1, zone: b}]");

        Assert.Equal(
            """
            shop/kv: 3 members in 2 zones, 16 vnodes, 2 copies of each

            MEMBER  ZONE  WEIGHT  SHARE  COPIES  PRIMARIES  GAINS  LOSES
            kv-0    a     leaves   0.00       0          0      0     16
            kv-1    b          1  16.00      16          8      0      0
            kv-9    a          3  12.00      12          6     12      0
            kv-10   a          1   4.00       4          2      4      0

            Balance: every member holds exactly its share.
            Moves: 16 of 32 copies (50.0%), and 8 of 16 primaries.
            The 2 vnodes split into 16 first, which moves no data.
            """,
            await _shell.Output(Shell.Replan));
    }

    [Theory]
    [InlineData(Shell.Replan)]
    [InlineData($"{Shell.Replan} -o json")]
    public async Task The_order_of_the_members_file_makes_no_difference(string line)
    {
        var expected = await _shell.Output(line);

        Assert.Equal(expected,
            await _shell.With("members.yaml", string.Join('\n', Shell.Members.Split('\n').Reverse())).Output(line));
    }

    [Theory]
    [InlineData("[{name: a}]", "warning: 2 copies need 2 members, so each vnode has only 1.")]
    [InlineData("[{name: a}, {name: b, zone: z}]", "warning: a has no zone, though others do.")]
    public async Task Members_that_look_like_a_mistake_get_a_plan_and_a_warning(string members, string warning)
    {
        var (code, output, errors) = await _shell.With("members.yaml", members).Run($"{Shell.Plan} -o json");

        Assert.Equal(0, code);
        Assert.StartsWith("""{"format":1,""", output);
        Assert.StartsWith(warning, errors);
    }
}
