using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Tests;

/// <summary>What the scripts are told. hack/pack --test runs the one for bash in bash.</summary>
public sealed class CompletionTests
{
    [Theory]
    [InlineData("s", "status suspend")]
    [InlineData("status --w", "--watch")]
    [InlineData("status -o ", "json yaml")]
    [InlineData("compare --output=y", "--output=yaml")]
    [InlineData("completion ", "bash fish powershell zsh")]
    [InlineData("inject --driver ", "External Http None")]
    [InlineData("check-hooks --driver ", "External Http")]
    [InlineData("doctor --context ", "test")]
    [InlineData("status --watch ", "kv")]
    [InlineData("-n shop resume ", "cache")]
    [InlineData("drain kv ", "kv-0 kv-1 kv-2")]
    [InlineData("lookup kv ", "")]
    [InlineData("plan -f ", "")]
    [InlineData("status --context none ", "")]
    [InlineData("drain --timeout soon nothing ", "")]
    public async Task The_last_word_is_completed(string typed, string expected)
    {
        await using var scene = await Scene.StartAsync();
        scene.Add(ApiKind.ShardRing, "cache", "{}", "shop");

        Assert.Equal(expected, (await scene.Shell.Output($"__complete {typed}")).Replace('\n', ' '));
    }

    [Theory]
    [InlineData(4.9, "kv")]
    [InlineData(5, "")]
    public async Task A_slow_cluster_is_given_five_seconds(double seconds, string expected)
    {
        await using var scene = await Scene.StartAsync();
        scene.Api.Before = _ =>
        {
            scene.Shell.Time.Advance(TimeSpan.FromSeconds(seconds));
            return Task.CompletedTask;
        };

        Assert.Equal(expected, await scene.Shell.Output("__complete status "));
    }
}
