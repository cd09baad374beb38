using System.Text;
using System.Text.Json;
using RingOperator.Routing;

namespace RingOperator.Cli.Tests;

public sealed class CompareTests : IDisposable
{
    private const string OwnKeys = "compare -f ring.yaml --before 2 --after members.yaml -o json --keys";

    private static readonly string[] Keys = [.. Enumerable.Range(0, 500).Select(number => $"café #{number}")];

    private readonly Shell _shell = new();

    [Fact]
    public async Task One_more_member_moves_about_its_share_and_under_modulo_nearly_everything()
    {
        var result = JsonElement.Parse(await _shell.Output("compare --before 10 --after 11 --keys 50000 -o json"));
        var rows = result.GetProperty("algorithms").EnumerateArray().ToList();

        Assert.Equal(1.0 / 11, Figure(result, "leastMoved"), 1e-6);
        Assert.Equal(
            ["Hybrid", "Rendezvous", "Ring", "Maglev", "Jump", "Modulo"], rows.Select(row => $"{row.GetProperty("algorithm")}"));
        Assert.All(rows[..5], row => Assert.InRange(Figure(row, "movedToLeast"), 0.85, 1.15));
        Assert.Equal(10.0 / 11, Figure(rows[5], "moved"), 0.01);
    }

    [Fact]
    public async Task The_figures_are_those_of_the_planned_tables_counted_key_by_key()
    {
        _shell.With("ring.yaml", $"{Shell.Ring}    algorithm: Ring\n").With("two.yaml", "[{name: kv-0}, {name: kv-1}]");
        var (before, after) = (await _shell.Planned("plan -f ring.yaml --members two.yaml"), await _shell.Planned(Shell.Plan));
        var slots = Array.ConvertAll(Keys, key => KeySlot.Of(key, KeyHash.Xxh3, 1024));
        var held = slots.SelectMany(slot => after.OwnersOf(slot)).CountBy(owner => owner)
            .Select(count => count.Value / (1000 / 3.0));

        var ring = JsonElement.Parse(await _shell.Output($"{OwnKeys} -", string.Join('\n', Keys))).GetProperty("algorithms")[2];

        Assert.Equal(held.Max(), Figure(ring, "peakToMean"), 1e-6);
        Assert.Equal(Math.Sqrt(held.Average(ratio => Math.Pow(ratio - 1, 2))), Figure(ring, "standardDeviation"), 1e-6);
        Assert.Equal(
            slots.Sum(slot => after.OwnersOf(slot).Except(before.OwnersOf(slot)).Count()) / 1000.0, Figure(ring, "moved"), 1e-6);
    }

    [Theory]
    [InlineData("utf-8", "\r\n")]
    [InlineData("utf-16", "\r\n")]
    [InlineData("utf-16BE", "\r")]
    [InlineData("utf-32", "\n \n")]
    public async Task A_key_file_gives_the_same_figures_however_it_was_saved(string encoding, string lineEnd)
    {
        _shell.With(
            "keys.txt", Encoding.GetEncoding(encoding).GetBytes($"\uFEFF{string.Join(lineEnd, [.. Keys, Keys[0]])}{lineEnd}"));

        Assert.Equal(await _shell.Output($"{OwnKeys} -", string.Join('\n', Keys)), await _shell.Output($"{OwnKeys} keys.txt"));
    }

    [Fact]
    public async Task An_algorithm_that_refuses_the_members_is_listed_with_its_reason()
    {
        _shell.With("members.yaml", "[{name: kv-0}, {name: kv-1, weight: 3}]");

        var output = await _shell.Output("compare --before 2 --after members.yaml --keys 1000");

        Assert.Matches(@"\nJump +refused", output);
        Assert.Contains("exact shares is 25.00%.\nJump cannot weigh members", output, StringComparison.Ordinal);
    }

    [Fact]
    public async Task With_no_change_nothing_moves() => Assert.Equal(
        6, (await _shell.Output("compare --before 3 --after 3 --keys 1000")).Split('\n')
            .Count(line => line.EndsWith(" 0.00%            -", StringComparison.Ordinal)));

    [Fact]
    public async Task Padded_keys_too_few_keys_and_unrelated_members_are_warned_of()
    {
        _shell.With("members.yaml", "[{name: web-0}]");

        var (code, _, errors) = await _shell.Run("compare --before 2 --after members.yaml --keys -", "a\nb \nc ");

        Assert.Equal(0, code);
        Assert.Matches(
            "^warning: <stdin>:2: This key starts.*\nwarning: With under 100 keys.*\nwarning: No member is.*$", errors);
    }

    [Theory]
    [InlineData("--before 0 --after 2", "--before is 0; it must be a count from 1 to 10,000, or a file.")]
    [InlineData("--before 2 --after 2.5", "--after is 2.5; it must be a count")]
    [InlineData("--before 2 --after 3 --keys 99999999999", "--keys is 99999999999; it must be a count")]
    [InlineData("--before 2 --after 3 --keys -", "<stdin>: It has no keys.")]
    [InlineData("--before 2 --after 3 --keys binary.txt", "binary.txt:2: This line has a zero byte.")]
    [InlineData("--before - --after -", "Only one of")]
    [InlineData("--before 2 --after 3 --ring kv", "--ring picks")]
    public async Task Bad_input_is_refused_with_its_cause(string arguments, string cause) => Assert.StartsWith(
        $"error: {cause}", await _shell.With("binary.txt", "key\nke\0y")
            .Refusal($"compare {arguments}"), StringComparison.Ordinal);

    public void Dispose() => _shell.Dispose();

    private static double Figure(JsonElement row, string name) => row.GetProperty(name).GetDouble();
}
