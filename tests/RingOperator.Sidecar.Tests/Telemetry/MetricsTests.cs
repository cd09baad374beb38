using System.Diagnostics.Metrics;
using Microsoft.Extensions.DependencyInjection;
using RingOperator.Routing;
using RingOperator.Routing.Reports;
using RingOperator.Tests;

namespace RingOperator.Sidecar.Tests;

public sealed class MetricsTests
{
    [Fact]
    public async Task The_metrics_follow_a_held_request_and_a_move_and_each_series_names_the_ring()
    {
        await using var bench = new Bench();
        var (source, target) = (await bench.AddAsync(), await bench.AddAsync());
        var held = bench.PutAsync(source, "a", "1");
        await Bench.Eventually(() => source.Sidecar!.Services.GetRequiredService<Gate>().Held == 1);
        Assert.Contains("ringoperator_sidecar_held_requests{ring=\"kv\"} 1\n", await ScrapeAsync(bench, source));
        bench.Publish(bench.Table([0]));
        await held;
        Assert.Contains("ringoperator_sidecar_imported_bytes_total{ring=\"kv\"} 0\n", await ScrapeAsync(bench, target));

        bench.Publish(bench.Table([0], Bench.Transfer()));
        await Bench.Eventually(() => target.Progress?.Phase == MovePhase.Done);
        bench.Publish(bench.Table([1, 0], epoch: 2));

        var (ofSource, ofTarget) = (await ScrapeAsync(bench, source), await ScrapeAsync(bench, target));
        Assert.Matches(@"_hold_seconds_count\S+ 1\n", ofSource);
        Assert.Matches(@"_slots\S+primary\S+ 0\n\S+replica\S+ 16\n", ofSource);
        Assert.Matches(@"_slots\S+primary\S+ 16\n\S+replica\S+ 0\n", ofTarget);
        Assert.Matches(@"_imported_bytes_total\S+ [1-9]", ofTarget);
        Assert.All(
            (ofSource + ofTarget).Split('\n').Where(line => line is [not '#', ..]), line => Assert.Contains("ring=\"kv\"", line));
    }

    [Fact]
    public async Task The_manual_lists_every_metric()
    {
        await using var bench = new Bench { LoadSignal = LoadSignal.App };
        var pod = await bench.AddAsync();
        bench.Publish(bench.Table([]));
        await Bench.Eventually(() => pod.Sidecar!.Services.GetRequiredService<LoadMeter>().Report(pod.View.Table!).Gauge != null);

        // A histogram shows only once it has a value.
        var meter = pod.Sidecar!.Services.GetRequiredService<Meter>();
        using var listener = new MeterListener
        {
            InstrumentPublished = (each, _) => (each.Meter == meter ? each as Histogram<double> : null)?.Record(0),
        };
        listener.Start();

        Manual.AssertLists("The sidecar's metrics", await ScrapeAsync(bench, pod), "ring");
    }

    private static async Task<string> ScrapeAsync(Bench bench, BenchPod pod) =>
        (await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/metrics")).Body;
}
