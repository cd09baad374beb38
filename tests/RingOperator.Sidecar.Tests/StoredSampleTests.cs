using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging.Abstractions;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.Tests;

/// <summary>The state folders that two sidecars of release bb4806b left in the middle of a scale-up.</summary>
public sealed class StoredSampleTests : IDisposable
{
    private const string Ring = "test-3016fa1d/kv";
    private static readonly Identity Source = new(Ring, "kv-0", "21996696-e2e8-420f-abc4-1e656a2ddab3");
    private static readonly Identity Target = new(Ring, "kv-2", "1ffa2023-4b43-4647-a9b7-560456a8568c");
    private readonly string _folder = Directory.CreateTempSubdirectory().FullName;

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    public void A_source_does_not_serve_what_it_had_released()
    {
        var view = Open("source", Source).View;

        Assert.Equal((true, 17L, "c640245e23684cae"), (view.Admitted, view.Generation, view.Journal.Id));
        Assert.Equal(MovePhase.Released, view.PhaseOf("12.5376"));
        Assert.Equal(Verdict.Forward, view.ForRequest(5376, 0));
        Assert.Equal(Verdict.Serve, view.ForRequest(8192, 0));
    }

    [Fact]
    public void A_target_serves_what_it_had_taken_over_and_nothing_more()
    {
        var view = Open("target", Target).View;

        Assert.Equal((true, 20L, "d7b6d27b4865447d"), (view.Admitted, view.Generation, view.Journal.Id));
        Assert.Equal((MovePhase.Copied, "990b68f02fff4fcc-29"), (view.PhaseOf("12.11520"), view.Journal.Moves["12.11520"].Token));
        Assert.Equal(Verdict.Serve, view.ForRequest(8704, 0));
        Assert.Equal(Verdict.Hold, view.ForRequest(11520, 0));
    }

    [Theory]
    [InlineData("source")]
    [InlineData("target")]
    public void A_table_keeps_every_field(string side)
    {
        var stored = File.ReadAllBytes(Sample(side, "table.json"));

        Assert.True(JsonNode.DeepEquals(JsonNode.Parse(stored), JsonNode.Parse(RoutingTable.Parse(stored).ToJson())));
    }

    [Fact]
    public void A_volume_restored_into_another_namespace_is_left_as_it_is()
    {
        var member = Open("source", new("restored/kv", "kv-0", "new"));
        member.SetAppInstance("another");

        Assert.False(member.View.Admitted);
        Assert.Equal(17, member.View.Quarantine?.Table?.Generation);
        Assert.All(["journal.json", "table.json"], file =>
            Assert.Equal(File.ReadAllBytes(Sample("source", file)), File.ReadAllBytes(Path.Combine(_folder, file))));
    }

    private static string Sample(params string[] path) => Path.Combine([AppContext.BaseDirectory, "Samples", "bb4806b", .. path]);

    private LocalMember Open(string side, Identity self)
    {
        foreach (var file in Directory.GetFiles(Sample(side)))
        {
            File.Copy(file, Path.Combine(_folder, Path.GetFileName(file)));
        }

        return new(self, "boot", new FileJournalStore(_folder, NullLogger.Instance), TimeProvider.System);
    }
}
