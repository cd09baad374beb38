using System.Text.Json;

namespace RingOperator.Controller.Tests;

public sealed class TableRecoveryTests : ClusterTest
{
    public enum Harm
    {
        Deleted,
        Edited,
        RolledBack,
        Unlabelled,
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_table_that_is_deleted_edited_rolled_back_or_unlabelled_comes_back_with_the_same_owners(bool operatorDown)
    {
        CreateRing("kv", 2, stateful: true);
        var leader = await StartOperatorAsync();
        await SettledAsync("kv", 2);
        var early = Stored(ApiKind.ConfigMap, "kv-routing");

        // Now the owners differ from those of a fresh plan, and the epochs from their first.
        Cluster.Scale("kv", 3);
        var table = await SettledAsync("kv", 3);
        foreach (var harm in Enum.GetValues<Harm>())
        {
            await leader.IdleAsync();
            await (operatorDown ? leader.StopAsync() : Task.CompletedTask);
            Inflict(harm, early);
            leader = operatorDown ? await StartOperatorAsync() : leader;

            await Wait.Until(() => Cluster.Table("kv")?.Generation > table.Generation, $"recovery from {harm}");
            var restored = await SettledAsync("kv", 3);
            Assert.Equal(Placement(table), Placement(restored));
            Assert.True(TableView.From(Stored(ApiKind.ConfigMap, "kv-routing")).IsTiedTo(Cluster.Ring("kv").Meta));
            table = restored;
        }

        var reported = Cluster.Store.Since(0).Changes.Where(change => change.Kind == ApiKind.ShardRing)
            .Select(change => RingView.From(change.After!.Value).Status.TableGeneration).ToList();
        Assert.Equal(reported.Order(), reported);
    }

    [Fact]
    public async Task Without_sidecars_a_table_lost_while_no_operator_ran_is_planned_afresh_under_a_later_generation()
    {
        CreateRing("kv", 2);
        var first = await StartOperatorAsync();
        var table = await SettledAsync("kv", 2);
        await first.StopAsync();

        Inflict(Harm.Deleted, default);
        await StartOperatorAsync();

        Assert.True((await SettledAsync("kv", 2)).Generation > table.Generation);
    }

    [Fact]
    public async Task A_write_keeps_the_annotations_that_others_put_on_the_table()
    {
        CreateRing("kv", 2);
        await StartOperatorAsync();
        await SettledAsync("kv", 2);

        Annotate(ApiKind.ConfigMap, "kv-routing", "backup", "nightly");
        Cluster.Scale("kv", 3);
        await SettledAsync("kv", 3);

        Assert.Equal("nightly", Stored(ApiKind.ConfigMap, "kv-routing").Text("metadata", "annotations", "backup"));
    }

    private static IEnumerable<string> Placement(RoutingTable table) =>
        table.Owners.Select((owners, vnode) => $"{table.Members[owners[0]].Name} {table.Epochs[vnode]}");

    private void Inflict(Harm harm, JsonElement early)
    {
        if (harm == Harm.Deleted)
        {
            Cluster.Store.Delete(ApiKind.ConfigMap, Key("kv-routing"));
            return;
        }

        Cluster.Patch(ApiKind.ConfigMap, "kv-routing", harm switch
        {
            Harm.Edited => new { data = early.At("data") },
            Harm.RolledBack =>
                new { data = early.At("data"), metadata = new { annotations = early.At("metadata", "annotations") } },
            _ => new { metadata = new { labels = (object?)null } },
        });
    }
}
