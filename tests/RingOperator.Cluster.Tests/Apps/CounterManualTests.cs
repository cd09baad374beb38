using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Apps)]
public sealed class CounterManualTests(ITestOutputHelper output)
{
    [Fact]
    public Task The_manuals_own_commands_put_an_app_on_the_driver_External_and_its_count_outlasts_every_pod() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var manual = new GettingStarted(sandbox);

            await manual.RunAsync("Put it on a ring");
            await new Ring(sandbox, "counter").SettledAsync(3);

            Assert.Equal(["1", "2"], (await manual.RunAsync("Replace every pod")).Split('\n').Where(line => line is [_]));
        });
}
