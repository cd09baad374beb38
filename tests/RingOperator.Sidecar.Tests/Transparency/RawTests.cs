using System.Text.RegularExpressions;

namespace RingOperator.Sidecar.Tests.Transparency;

/// <summary>Plays each script straight and through two sidecars, and compares what the app and the client receive.</summary>
public sealed class RawTests(RawRing ring) : IClassFixture<RawRing>
{
    public static TheoryData<string> Passed => [.. Scripts.All.Where(each => each.OwnStatus is null).Select(each => each.Name)];

    public static TheoryData<string> Refused => [.. Scripts.All.Where(each => each.OwnStatus > 0).Select(each => each.Name)];

    [Theory]
    [MemberData(nameof(Passed))]
    public async Task Two_sidecars_change_nothing_that_is_not_listed(string name)
    {
        var script = Scripts.All.Single(each => each.Name == name);

        var straight = await script.PlayAsync(ring.App, ring.App.Port);
        var through = await script.PlayAsync(ring.App, ring.Hops.Port, asksAgain: true);

        Assert.Equal(string.Join('\n', script.Changes), string.Join('\n', Differences.Between(straight, through)));
    }

    [Theory]
    [MemberData(nameof(Refused))]
    public async Task What_cannot_be_passed_on_gets_the_sidecars_own_status(string name)
    {
        var script = Scripts.All.Single(each => each.Name == name);

        var received = await script.PlayAsync(ring.App, ring.Hops.Port, asksAgain: true);

        Assert.StartsWith($"HTTP/1.1 {script.OwnStatus} ", received.First(message => message.Receiver == Message.Client).Start);
    }

    [Fact]
    public async Task No_difference_is_hidden_that_does_not_occur()
    {
        var straight = await Scripts.Plain.PlayAsync(ring.App, ring.App.Port);
        var through = await Scripts.Plain.PlayAsync(ring.App, ring.Hops.Port);

        Assert.Empty(Differences.Between(straight, through));
        Assert.All(Differences.General.Keys, difference => Assert.NotEmpty(Differences.Between(straight, through, difference)));
    }

    [Fact]
    public void The_manual_lists_just_the_differences_that_are_allowed_and_gives_a_reason_for_each()
    {
        var manual = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "docs", "http.md"));
        var listed = Regex.Matches(manual, @"^\| \*\*(.+?)\*\* \| [^|]+ \| [^|]+ \|$", RegexOptions.Multiline);

        var allowed = Scripts.All.Select(script => script.Difference).Concat(StockTests.AllowedDifferences).OfType<string>();

        Assert.Equal(allowed.Union(Differences.General.Keys).Order(), listed.Select(row => row.Groups[1].Value).Order());
    }
}
