using System.Net;
using RingOperator.Redis.Cluster;
using RingOperator.Redis.Tests;
using RingOperator.Routing;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Node)]
public sealed class RedisTests(ITestOutputHelper output)
{
    private readonly RedisCli _cli = new(Port: 6379, Password: "change-me");
    private readonly Dataset _data = new(100_000, LargeKeys: 2);

    [Fact]
    public Task A_stock_cluster_scales_under_load_with_every_key_also_when_sidecars_are_killed() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            await sandbox.KubectlAsync("apply", "-k", Path.Combine(TestCluster.Repository, "examples", "redis-password"));
            var ring = new Ring(sandbox, "redis");
            var watcher = sandbox.Own(new RingWatcher(sandbox, ring));
            var seed = RedisCli.HostOf((await ring.SettledAsync(3)).Members[0]);
            await _data.FillAsync(_cli, seed);
            var writers = sandbox.Own(await Writers.StartAsync(_cli, seed));
            using var stop = new CancellationTokenSource(TimeSpan.FromMinutes(15));
            var benchmark = BenchmarkAsync(seed, stop.Token);
            try
            {
                foreach (var (members, kill) in new[] { (6, false), (3, false), (6, true), (3, true) })
                {
                    var before = await ring.TableAsync();
                    await ring.ScaleAsync(members);
                    await (kill ? KillATargetAsync(sandbox, ring, before) : Task.CompletedTask);
                    var after = await ring.SettledAsync(members);

                    await _cli.AssertMatchesAsync(after);
                    await _data.AssertWholeAsync(_cli, seed);
                    sandbox.Say($"{Moved(before, after)} slots moved; {writers.Failures.Count} writes have failed so far.");
                    Assert.InRange(Moved(before, after), 8192 - 48, 8192 + 48);
                }
            }
            finally
            {
                await stop.CancelAsync();
                sandbox.Say($"redis-benchmark finished {await benchmark} runs.");
            }

            await writers.AssertNoneLostAsync(_cli, seed);
            sandbox.Say($"{writers.Acknowledged} writes acknowledged. Failed: {string.Join('\n', writers.Failures.Take(20))}");
            Assert.DoesNotContain(writers.Failures, error => error.Contains("CLUSTERDOWN"));
            Assert.True(await benchmark > 0);
            Assert.Empty((await watcher.HistoryAsync()).PodsDeletedTooSoon());

            await sandbox.DeletePodAsync("redis-1");
            var old = (await watcher.HistoryAsync()).Tables.First(each => each.Table.Members.Length == 3).Table.Members[1];
            await Eventually.ReadAsync("redis-1's new address", ring.TableAsync, table =>
                table.Members[1] is { State: MemberState.Active } member && member.Address != old.Address);
            await _cli.AssertMatchesAsync(await ring.SettledAsync(3));
            await _data.AssertWholeAsync(_cli, seed);
        });

    private static int Moved(RoutingTable before, RoutingTable after) =>
        Enumerable.Range(0, before.Slots).Count(slot => before.PrimaryOf(slot)!.Name != after.PrimaryOf(slot)!.Name);

    /// <summary>Pausing the sources' writes holds MIGRATE, so the kill is sure to leave slots open.</summary>
    private async Task KillATargetAsync(Sandbox sandbox, Ring ring, RoutingTable before)
    {
        var table = await Eventually.ReadAsync("the first slots to move", ring.TableAsync, now => Moved(before, now) > 0);
        var members = RedisMember.AllOf(table);
        var sources = before.Members.Count(member => member.State == MemberState.Active) == 3 ? members[..3] : members[3..];
        Task EachAsync(params object[] command) => Task.WhenAll(sources.Select(member => _cli.RunAsync(member.Host, command)));
        await EachAsync("CLIENT", "PAUSE", 60_000, "WRITE");
        var maps = await Eventually.ReadAsync(
            "a target to be importing",
            () => Task.WhenAll(members.Select(member => _cli.RunAsync(member.Host, "CLUSTER", "NODES"))),
            maps => maps.Any(map => map.Contains("-<-")));

        var target = members[Array.FindIndex(maps, map => map.Contains("-<-"))];
        await Sabotage.SignalAsync(await sandbox.PodAsync(target.Name), "SIGKILL", "ring");
        var open = NodeMap.Parse(await _cli.RunAsync(target.Host, "CLUSTER", "NODES")).Open;
        await EachAsync("CLIENT", "UNPAUSE");
        Assert.NotEmpty(open);
        sandbox.Say($"Killed {target.Name}'s sidecar with {open.Count} slots open.");
    }

    /// <summary>A run gives up when it is sent to a node that it did not start with, so there are many short ones.</summary>
    private async Task<int> BenchmarkAsync(IPAddress seed, CancellationToken stop)
    {
        var finished = 0;
        for (; !stop.IsCancellationRequested; await Task.Delay(500, CancellationToken.None))
        {
            var (code, _) = await _cli.ToolAsync(
                "timeout", 10, "redis-benchmark", "--cluster", "-h", seed, "-a", _cli.Password, "-t", "set,get", "-r", 10_000,
                "-n", 5000, "-c", 12, "-q");
            finished += code == 0 ? 1 : 0;
        }

        return finished;
    }
}
