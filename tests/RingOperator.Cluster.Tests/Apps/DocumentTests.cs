using System.Text.Json.Nodes;
using k8s.Models;
using RingOperator.Examples.Tests;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>examples/hocuspocus. All nodes share one clock, so the pods' logs can be laid side by side.</summary>
[Trait(TestCluster.Trait, TestCluster.Apps)]
public sealed class DocumentTests(ITestOutputHelper output)
{
    private const int Documents = 200;

    [Fact]
    public Task Documents_are_edited_through_scaling_a_rollout_and_a_drain_on_one_pod_at_a_time() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var nodes = await Nodes.BorrowAsync(sandbox);
            var app = await AppRing.DeployAsync(sandbox, "hocuspocus");
            var editors = await StartEditingAsync(app);

            await app.GoThroughPlannedChangesAsync(nodes);

            var editing = await FinishAsync(app, editors);
            var tenures = TenuresOf(app);
            sandbox.Say($"Documents were loaded {tenures.Count} times.");
            Expect.None("clients or rows that lack an edit", editing.Missing);
            Expect.None("documents on two pods", Tenure.Overlaps(tenures));
            Assert.Equal(Documents, tenures.GroupBy(each => each.Key).Count(ofDocument => ofDocument.Count() > 1));
            app.AssertNoWriteWasRefused();
            Expect.None("outages over 2 s", editing.Outages.Where(each => each.Ms > 2000).OrderByDescending(each => each.Ms));
        });

    [Fact]
    public Task The_control_under_the_driver_None_has_a_document_on_two_pods() => Sandbox.RunAsync(output, async sandbox =>
    {
        var app = await AppRing.DeployAsync(sandbox, "hocuspocus", (ring, _) =>
            (ring["handoff"], ring["failover"]) = (new JsonObject { ["driver"] = "None" }, new JsonObject()));
        var editors = await StartEditingAsync(app);

        await app.Ring.ScaleAsync(6);
        await app.SettledAsync(6);

        await FinishAsync(app, editors);
        var overlaps = Tenure.Overlaps(TenuresOf(app)).ToList();
        sandbox.Say($"{overlaps.Count} times a document was on two pods, as when {overlaps.FirstOrDefault()}.");
        Assert.NotEmpty(overlaps);
    });

    [Theory]
    [InlineData("server")]
    [InlineData("server ring")]
    public Task After_a_holder_is_killed_no_save_under_an_old_epoch_succeeds(string containers) =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var app = await AppRing.DeployAsync(sandbox, "hocuspocus");
            await app.Database.RunAsync("""
                CREATE TABLE saves AS SELECT name, epoch, epoch AS fence FROM documents WITH NO DATA;
                CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
                  'BEGIN INSERT INTO saves SELECT NEW.name, NEW.epoch, epoch FROM fences WHERE slot = NEW.slot; RETURN NULL; END';
                CREATE TRIGGER note AFTER INSERT OR UPDATE ON documents FOR EACH ROW EXECUTE FUNCTION note()
                """);
            var editors = await StartEditingAsync(app);
            var saved = await Eventually.ReadAsync(
                "every document to be saved", () => EpochsAsync(app), epochs => epochs.Count == Documents);
            var victim = (await app.MembersAsync())[0];
            var held = TenuresOf(app).FindAll(each => each.Holder.StartsWith($"{victim.Name()}.", StringComparison.Ordinal));
            Assert.NotEmpty(held);
            Task<bool> RefusedAsync(string name) => app.Database.RefusesAsync("documents", $"name = '{name}'", saved[name]);
            Assert.False(await RefusedAsync(held[0].Key));

            var struck = DateTimeOffset.UtcNow;
            await Sabotage.SignalAsync(victim, "SIGKILL", containers.Split(' '));

            await Eventually.TrueAsync("its documents to be loaded again", () => !held.Select(each => each.Key)
                .Except(TenuresOf(app).Where(each => each.Began > struck).Select(each => each.Key)).Any());
            sandbox.Say($"Its {held.Count} documents were loaded again within {DateTimeOffset.UtcNow - struck}.");

            // A dead process saves nothing, so the test sends what one that was only thought dead would.
            foreach (var tenure in held)
            {
                Assert.True(await RefusedAsync(tenure.Key), $"{tenure.Key} was saved under its old epoch.");
            }

            await app.SettledAsync(3);
            Expect.None("clients or rows that lack an edit", (await FinishAsync(app, editors)).Missing);
            Expect.None(
                "saves under an old epoch",
                await app.Database.QueryAsync("SELECT name FROM saves WHERE epoch <> fence", row => row.GetString(0)));
            Expect.None("documents on two living pods", Tenure.Overlaps(TenuresOf(app).Except(held)));
        });

    private static async Task<Clients<Editing>> StartEditingAsync(AppRing app)
    {
        var service = await KvExample.AddressAsync(app.Sandbox, app.Ring.Name);
        var editors = app.Sandbox.Own(Clients.Editors(service, Documents, app.Database));
        await editors.ReadyAsync();
        app.Sandbox.Say($"{Documents} documents are being edited.");
        return editors;
    }

    private static async Task<Editing> FinishAsync(AppRing app, Clients<Editing> editors)
    {
        var editing = await editors.FinishAsync();
        var outages = editing.Outages.Select(outage => outage.Ms).DefaultIfEmpty().Order().ToList();
        await File.WriteAllLinesAsync(Path.Combine(app.Sandbox.Folder, "outages.txt"), editing.Outages.Select(each => $"{each}"));
        app.Sandbox.Say($"{editing.Edits} edits. Of {editing.Outages.Length} outages, the median took " +
            $"{outages[outages.Count / 2]} ms and the longest {outages[^1]} ms.");
        return editing;
    }

    private static List<Tenure> TenuresOf(AppRing app) =>
        [.. app.LogsOf("server").SelectMany(log => DocumentLog.Read(log.Process, log.Lines))];

    private static async Task<Dictionary<string, long>> EpochsAsync(AppRing app) =>
        (await app.Database.QueryAsync("SELECT name, epoch FROM documents", row => (row.GetString(0), row.GetInt64(1))))
            .ToDictionary();
}
