using System.Diagnostics;
using RingOperator.Controller.Kubernetes;
using RingOperator.Redis.Tests;

namespace RingOperator.Benchmarks;

/// <summary>
/// The same keys on the same servers, spread from three nodes over six and back. Both sides start with all six introduced.
/// </summary>
internal static class ReshardRows
{
    private static readonly Dataset Data = new(100_000);

    public static async Task<List<Row>> MeasureAsync()
    {
        var (ours, theirs) = (await RingAsync(), await RedisCliAsync());
        return [Compare("3 → 6", ours.Up, theirs.Up), Compare("6 → 3", ours.Down, theirs.Down)];

        static Row Compare(string change, double ring, double cli) => Row.AtLeast(
            1, cli / ring, $"resharding Redis {change}, 100,000 keys", $"{ring:F1} s", $"redis-cli {cli:F1} s");
    }

    private static async Task<(double Up, double Down)> RingAsync()
    {
        const string Negligible = "0.000001";
        await using var ring = await RedisRing.StartAsync(pods: 6, appendFsync: "everysec");
        await ring.ServersAsync(6);
        Weigh(Negligible);
        await ring.FormAsync(6, Data);
        return (await ReshardAsync("1"), await ReshardAsync(Negligible));

        void Weigh(string weight) => Array.ForEach([3, 4, 5], ordinal => ring.Weigh(ordinal, weight));

        // The ring is suspended while the weights change, so that it plans once.
        async Task<double> ReshardAsync(string weight)
        {
            ring.Cluster.Patch(ApiKind.ShardRing, RedisRing.Name, new { spec = new { suspend = true } });
            await ring.SettledAsync(6);
            Weigh(weight);
            await ring.UntilAsync(() => ring.Table.Members[3..].All(member => member.Weight < 1 == (weight == Negligible)));
            return await TimeAsync(ring, () =>
            {
                ring.Cluster.Patch(ApiKind.ShardRing, RedisRing.Name, new { spec = new { suspend = false } });
                return ring.UntilAsync(() => ring.Cluster.IsReady(RedisRing.Name));
            });
        }
    }

    private static async Task<(double Up, double Down)> RedisCliAsync()
    {
        await using var ring = await RedisRing.StartAsync(pods: 6, appendFsync: "everysec");
        var (cli, servers) = (ring.Cli, await ring.ServersAsync(6));
        await cli.ClusterAsync(["create", .. servers[..3]]);
        var empty = new List<object> { "--cluster-weight" };
        for (var ordinal = 3; ordinal < 6; ordinal++)
        {
            var host = ring[ordinal].Address;
            await ring.ServingAsync(ordinal);
            await cli.ClusterAsync("add-node", host, ring.Seed);
            await cli.RunAsync(host, "CONFIG", "SET", "cluster-allow-replica-migration", "no");
            empty.Add($"{await cli.RunAsync(host, "CLUSTER", "MYID")}=0");
        }

        await ring.ServingAsync(6);
        await Data.FillAsync(cli, ring.Seed);
        object[] rebalance = ["rebalance", ring.Seed, "--cluster-pipeline", 100];
        return (
            await TimeAsync(ring, () => cli.ClusterAsync([.. rebalance, "--cluster-use-empty-masters"])),
            await TimeAsync(ring, () => cli.ClusterAsync([.. rebalance, .. empty])));
    }

    /// <summary>Seconds, for a run that has moved about half of the keys and lost none.</summary>
    private static async Task<double> TimeAsync(RedisRing ring, Func<Task> reshard)
    {
        async Task<long> KeysOnLastThreeAsync() => (await Task.WhenAll(Enumerable.Range(3, 3)
            .Select(ordinal => ring.Cli.RunAsync(ring[ordinal].Address, "DBSIZE")))).Sum(count => long.Parse(count, null));

        var (before, clock) = (await KeysOnLastThreeAsync(), Stopwatch.StartNew());
        await reshard();
        clock.Stop();
        Progress.Log.WriteLine($"Resharded in {clock.Elapsed}.");
        Xunit.Assert.InRange(Math.Abs(await KeysOnLastThreeAsync() - before), 45_000, 55_000);
        await Data.AssertWholeAsync(ring.Cli, ring.Seed);
        return clock.Elapsed.TotalSeconds;
    }
}
