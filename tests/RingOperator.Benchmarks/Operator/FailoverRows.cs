using System.Diagnostics;
using System.Text.Json.Nodes;
using System.Threading.Channels;
using RingOperator.Cluster.Tests;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing;

namespace RingOperator.Benchmarks;

/// <summary>
/// From the write that says a pod's containers have ended, to the watch event of a table in which all its vnodes have another
/// primary. Beside it, the same with a bare reactor: it hears of a pod's change and writes a ready-made table of that size.
/// </summary>
internal static class FailoverRows
{
    private const int Members = 100;
    private const int Trials = 200;

    public static async Task<List<Row>> MeasureAsync(string program)
    {
        LocalOperator.Program = [program];
        List<double> ours = [], bare = [];
        await Sandbox.RunAsync(TestCluster.NoNode, Progress.Log, "bench", async sandbox =>
        {
            var fleet = await Fleet.StartAsync(sandbox);
            await LocalOperator.StartAsync(sandbox, "operator");

            // Pacing is off, which shortens only the recovery between trials.
            var handoff = new { interval = "0s", maxMoves = 1000, maxMovesPerMember = 1000 };
            var ring = await fleet.AddRingAsync("kv", Members, new { placement = new { replicationFactor = 2 }, handoff });
            await fleet.SettledAsync(ring);
            var timeBareAsync = await StartBareReactorAsync(fleet, ring);
            for (var trial = 0; trial < Trials; trial++)
            {
                bare.Add(await timeBareAsync());
                await Task.Delay(50);
                ours.Add(await TimeFailoverAsync(fleet, ring, ring.Pods[trial % Members]));
            }
        });

        Progress.Log.WriteLine($"Ours: {string.Join(' ', ours.Select(time => $"{time:F0}"))}");
        Progress.Log.WriteLine($"Bare: {string.Join(' ', bare.Select(time => $"{time:F0}"))}");
        var (p99, bareP99) = (ours.Percentile(99), bare.Percentile(99));
        return
        [
            Row.AtMost(3, p99 / bareP99, "containers end → replica is primary, p99", $"{p99:F0} ms", $"bare {bareP99:F0} ms"),
            new("its median", $"{ours.Median():F0} ms", $"bare {bare.Median():F0} ms", Row.Times(ours.Median() / bare.Median())),
        ];
    }

    private static async Task<double> TimeFailoverAsync(Fleet fleet, FleetRing ring, FleetPod pod)
    {
        var time = await ring.TimeAsync(() => fleet.EndContainersAsync(pod), table =>
            table.Owners.All(owners => !owners.IsEmpty && table.Members[owners[0]].Name != pod.Key.Name));
        pod.Sidecar.Restart();
        await fleet.SetReadyAsync([pod], true);
        await fleet.SettledAsync(ring);
        return time;
    }

    private static async Task<Func<Task<double>>> StartBareReactorAsync(Fleet fleet, FleetRing ring)
    {
        var pod = (await fleet.AddWorkloadAsync("bare", 1)).Pods[0];
        var map = ApiKind.ConfigMap.New(pod.Key);
        map["metadata"]!["labels"] = new JsonObject { ["app"] = "bare" };
        map["data"] = new JsonObject { [TableConfigMap.TextKey] = TableConfigMap.From(ring.Latest!.Table).Text };
        await fleet.Api.CreateAsync(ApiKind.ConfigMap, pod.Key.Namespace, map, default);

        Channel<long> heard = Channel.CreateUnbounded<long>(), written = Channel.CreateUnbounded<long>();
        foreach (var (kind, times) in new[] { (ApiKind.Pod, heard), (ApiKind.ConfigMap, written) })
        {
            await fleet.WatchAsync(new(kind, LabelSelector: "app=bare"), _ => times.Writer.TryWrite(Stopwatch.GetTimestamp()));
            await times.Reader.ReadAsync();
        }

        return async () =>
        {
            pod.Sidecar.Restart();
            map["data"]!["trial"] = $"{pod.Sidecar.End}";
            var start = Stopwatch.GetTimestamp();
            var ending = fleet.EndContainersAsync(pod);
            await heard.Reader.ReadAsync();
            await Task.WhenAll(ending, fleet.Api.UpdateAsync(ApiKind.ConfigMap, pod.Key, map, default));
            return Stopwatch.GetElapsedTime(start, await written.Reader.ReadAsync()).TotalMilliseconds;
        };
    }
}
