using System.Text;

namespace RingOperator.Cli.Tests;

public sealed class PlanAlgorithmTests : IDisposable
{
    private readonly Shell _shell = new();

    [Theory]
    [InlineData("Rendezvous")]
    [InlineData("Ring")]
    [InlineData("Maglev")]
    [InlineData("Jump")]
    public async Task A_stateless_algorithm_gives_one_table_from_any_start(string algorithm)
    {
        _shell.With("ring.yaml", RingWith(algorithm));

        var (fresh, changed) = (await _shell.Planned(Shell.Plan), await _shell.Planned(Shell.Replan));
        var again = await _shell.With("table.json", Encoding.UTF8.GetString(changed.ToJson())).Output(Shell.Replan);

        Assert.Equal(1024, fresh.Owners.Length);
        Assert.Equal(fresh.Owners.SelectMany(row => row), changed.Owners.SelectMany(row => row));
        Assert.Contains($"Balance: under {algorithm}, the fullest member holds 1.", again, StringComparison.Ordinal);
        Assert.Contains("Moves: 0 of 2,048 copies", again, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Jump_is_refused_with_weights() => Assert.StartsWith(
        "error: ring.yaml:11: Jump cannot weigh members, and kv-3 has weight 2 where kv-0 has 1.",
        await _shell.With("ring.yaml", RingWith("Jump"))
            .With("members.yaml", Shell.Members + "- {name: kv-3, weight: 2}").Refusal(Shell.Plan),
        StringComparison.Ordinal);

    [Fact]
    public async Task Jump_is_refused_with_a_Deployment() => Assert.Equal(
        "error: ring.yaml:11: spec.placement.algorithm cannot be used. Jump numbers members by their StatefulSet ordinals, "
            + "and a Deployment's pods have none. Use a StatefulSet, or choose another algorithm.",
        await _shell.With("ring.yaml", RingWith("Jump").Replace("StatefulSet", "Deployment")).Refusal(Shell.Plan));

    public void Dispose() => _shell.Dispose();

    private static string RingWith(string algorithm) => $"{Shell.Ring}    algorithm: {algorithm}\n";
}
