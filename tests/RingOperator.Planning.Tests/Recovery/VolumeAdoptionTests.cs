using RingOperator.Planning.Observed;
using RingOperator.Planning.Recovery;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Tests;

/// <summary>What a new ring makes of volumes that do not simply match. The transcripts have those that do.</summary>
public sealed class VolumeAdoptionTests
{
    private static readonly DateTimeOffset Founded = DateTimeOffset.UnixEpoch;
    private static readonly SlotRange Low = new(0, 0), High = new(1, 1), Both = new(0, 1);

    private static readonly RingSpec Spec = new(new WorkloadRef(WorkloadKind.StatefulSet, "db"))
    {
        Replicas = 2,
        Slots = 2,
        Storage = Storage.Persistent,
    };

    [Fact]
    public void A_ring_under_other_names_keeps_owners_and_epochs_and_reaches_no_pod_of_the_original()
    {
        var table = Found(Resume([[0], [1]], Holding(0, Low), Holding(1, High)));

        Assert.Equal(("new/db", "db-0", "db-1"), (table.Ring, table.PrimaryOf(0)!.Name, table.PrimaryOf(1)!.Name));
        Assert.Equal([3L, 5L], table.Epochs.ToArray());
        Assert.DoesNotContain(table.Members, member => member.Uid.StartsWith("old", StringComparison.Ordinal));
        Assert.Equal(["10.0.1.0:7400", "10.0.1.1:7400"], table.Members.Select(member => member.Address));
    }

    [Fact]
    public void A_primary_whose_backup_is_from_before_it_had_the_vnode_gives_way_to_the_replica()
    {
        var table = Found(Resume([[0, 1], [0, 1]], Holding(0, Low), Holding(1, Both)));

        Assert.Equal([[0], [1]], table.Owners.Select(owners => owners.ToArray()));
        Assert.Equal([3L, 6L], table.Epochs.ToArray());
    }

    [Fact]
    public void Backups_between_which_a_slot_moved_stall_the_ring_until_a_person_accepts_that()
    {
        var (older, newer) = (Holding(0, Low), Holding(1, Low));

        var stall = Assert.IsType<TableSearch.Lost>(Resume([[0], [1]], older, newer)).Finding;

        Assert.Equal("CannotAdopt", stall.Reason);
        Assert.Contains("slots 1-1", stall.Message);
        Assert.IsType<TableSearch.Found>(Resume([[0], [1]], older with { GivesUp = "volumes" }, newer));
    }

    [Fact]
    public void Volumes_of_two_rings_stall_the_ring()
    {
        var search = Search(Holding(0, Low), Holding(1, High, Founded.AddDays(1)));

        Assert.Contains("two different rings", Assert.IsType<TableSearch.Lost>(search).Finding.Message);
    }

    [Fact]
    public void Used_volumes_that_have_no_journal_are_not_taken_for_empty()
    {
        var (one, other) = (Blank(0), Blank(1));

        Assert.Equal(new TableSearch.Found(null, Restore: false), Search(one, other));
        Assert.IsType<TableSearch.Lost>(Search(one, other with { VolumeWasUsed = true }));
        Assert.IsType<TableSearch.Found>(Search(one with { GivesUp = "volumes" }, other with { VolumeWasUsed = true }));
    }

    private static Pod Blank(int ordinal) => new($"db-{ordinal}", $"new-{ordinal}")
    {
        Address = $"10.0.1.{ordinal}:7400",
        Running = true,
        Report = new("new/db", $"new-{ordinal}", "1", 0, Fenced: true, Dropping: false, [], SourceVersion: "7"),
    };

    private static Pod Holding(int ordinal, SlotRange slots, DateTimeOffset? founded = null) => Blank(ordinal) with
    {
        JournalOnVolume = true,
        Report = Blank(ordinal).Report! with
        {
            Holdings = new($"journal-{ordinal}", $"old/kv/kv-{ordinal}", 9, [slots], founded ?? Founded),
        },
    };

    private static TableSearch Search(params Pod[] pods) => TableSearch.Run(Spec, new(2), [.. pods], null, null, 0, "7");

    private static TableSearch Resume(int[][] owners, params Pod[] pods)
    {
        var members = Enumerable.Range(0, 2).Select(ordinal => new Member($"kv-{ordinal}", $"old-{ordinal}", "10.0.0.9:7400")
        {
            Incarnation = new($"journal-{ordinal}", "app", Founded),
        });
        var held = new RoutingTable("old/kv", 9, KeyHash.Xxh3, 2, [.. members], [[.. owners[0]], [.. owners[1]]], [3, 5], [])
        {
            Storage = Storage.Persistent,
            Founded = Founded,
        };
        return VolumeAdoption.Resume(new("new/db", Spec, new(2), [.. pods], held));
    }

    private static RoutingTable Found(TableSearch search) => Assert.IsType<TableSearch.Found>(search).Table!;
}
