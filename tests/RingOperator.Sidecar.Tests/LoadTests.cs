using System.Collections.Concurrent;
using System.Collections.Immutable;
using System.Net;
using System.Text;
using System.Text.Json;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;
using RingOperator.Routing;
using RingOperator.Routing.Reports;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Sidecar.Tests;

public sealed class LoadTests
{
    [Fact]
    public async Task Only_the_primary_counts_a_request_and_its_report_to_the_operator_stays_the_same()
    {
        await using var bench = new Bench();
        var (replica, primary) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([1, 0]));
        var report = await bench.SendAsync(HttpMethod.Get, primary.Admin + SidecarApi.ReportPath);

        foreach (var via in new[] { replica, primary, replica })
        {
            Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(via, "k", "v"));
        }

        await CountedAsync(primary, 3);
        var served = Assert.Single((await LoadAsync(bench, primary)).Served);
        Assert.Equal((0, 3, true), (served.Vnode, served.Requests, served.Rate > 0));
        Assert.Empty((await LoadAsync(bench, replica)).Served);
        Assert.Equal(report, await bench.SendAsync(HttpMethod.Get, primary.Admin + SidecarApi.ReportPath));
        Assert.Equal(HttpStatusCode.NotFound, (await bench.SendAsync(HttpMethod.Get, $"{primary.Admin}/debug/hot-keys")).Status);
    }

    [Fact]
    public void Rates_forget_old_requests_and_totals_follow_a_split()
    {
        var time = new FakeTimeProvider();
        var counts = new RequestCounts(time);
        foreach (var (slot, requests) in new[] { (0, 1000), (15, 30), (15, 10) })
        {
            counts.Mark();
            Parallel.For(0, requests, _ => counts.Count(Table(1), slot));
            time.Advance(RequestCounts.Period);
        }

        Assert.Equal([new(0, 1040, 2)], counts.Report(Table(1), "uid").Served.ToArray());
        Assert.Equal([new(0, 1000, 0), new(3, 40, 2)], counts.Report(Table(4), "uid").Served.ToArray());

        static RoutingTable Table(int vnodes) => new(
            "default/kv", 1, KeyHash.Xxh3, 16, [new("kv-0")], [.. Enumerable.Repeat<ImmutableArray<int>>([0], vnodes)],
            [.. Enumerable.Repeat(1L, vnodes)], []);
    }

    [Fact]
    public async Task A_key_shows_on_the_debug_route_and_in_no_metric_report_or_log()
    {
        await using var bench = new Bench();
        var logs = new Logs();
        var limits = new SidecarLimits { HoldTimeout = TimeSpan.FromSeconds(1) };
        var pod = await bench.AddAsync(options => options with { HotKeys = 8, LogLevel = LogLevel.Trace, Limits = limits });
        pod.Sidecar!.Services.GetRequiredService<ILoggerFactory>().AddProvider(logs);
        bench.Publish(bench.Table([0]));

        await bench.PutAsync(pod, "secret%20%C3%A9", "v");
        await bench.SendAsync(HttpMethod.Get, $"{pod.Proxy}/other", null, ("X-Key", "secret é"));
        await CountedAsync(pod, 2);
        await pod.KillAppAsync();
        Assert.InRange((int)await bench.PutAsync(pod, "secret-that-fails", "v"), 502, 503);

        var (_, debug) = await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/debug/hot-keys");
        var hot = Assert.Single(JsonSerializer.Deserialize(debug, StatusJson.Default.HotKeyArray)!);
        Assert.Equal(("secret%20%c3%a9", pod.View.Table!.SlotOf("secret é")), (hot.Key, hot.Slot));
        foreach (var route in new[] { "/metrics", "/readyz", SidecarApi.LoadPath, SidecarApi.ReportPath })
        {
            var (_, body) = await bench.SendAsync(HttpMethod.Get, pod.Admin + route);
            Assert.NotEmpty(body);
            Assert.DoesNotContain("secret", body);
        }

        await pod.KillSidecarAsync();
        Assert.NotEmpty(logs.Lines);
        Assert.DoesNotContain(logs.Lines, line => line.Contains("secret"));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(7)]
    [InlineData(100)]
    public void Hot_keys_keep_the_bounds_of_Space_Saving_against_exact_counts(int capacity)
    {
        var (random, keys) = (new Random(capacity), new HotKeys(capacity));
        var stream = Enumerable.Range(0, 50_000).Select(_ => $"key-{(int)Math.Pow(10_000, random.NextDouble())}").ToList();
        stream.ForEach(key => keys.Count(Encoding.UTF8.GetBytes(key)));

        var exact = stream.CountBy(key => key).ToDictionary();
        var kept = keys.List().ToDictionary(hot => Encoding.UTF8.GetString(hot.Key));
        Assert.Equal((capacity, stream.Count), (kept.Count, kept.Values.Sum(hot => hot.Count)));
        Assert.All(kept, hot => Assert.InRange(exact[hot.Key], hot.Value.Count - hot.Value.Error, hot.Value.Count));
        Assert.All(kept.Values, hot => Assert.InRange(hot.Error, 0, stream.Count / capacity));
        Assert.All(exact.Where(key => key.Value > stream.Count / capacity), key => Assert.Contains(key.Key, kept.Keys));
    }

    [Fact]
    public void A_key_that_was_hot_long_ago_gives_way()
    {
        var keys = new HotKeys(2);
        Parallel.For(0, 1000, _ => keys.Count("old"u8));

        keys.Fade(1.0 / 2000);
        keys.Count("new"u8);

        Assert.Equal([("new", 1), ("old", 0.5)], keys.List().Select(hot => (Encoding.UTF8.GetString(hot.Key), hot.Count)));
    }

    /// <summary>A request is counted once it is answered, which the client may see first.</summary>
    private static Task CountedAsync(BenchPod pod, int requests) => Bench.Eventually(() =>
        pod.Sidecar!.Services.GetRequiredService<LoadMeter>().Report(pod.View.Table!).Served
            .Sum(load => load.Requests) >= requests);

    private static async Task<LoadReport> LoadAsync(Bench bench, BenchPod pod) => JsonSerializer.Deserialize(
        (await bench.SendAsync(HttpMethod.Get, pod.Admin + SidecarApi.LoadPath)).Body, ReportJson.Default.LoadReport)!;

    private sealed class Logs : ILoggerProvider, ILogger
    {
        public ConcurrentQueue<string> Lines { get; } = new();

        public ILogger CreateLogger(string categoryName) => this;

        public bool IsEnabled(LogLevel logLevel) => true;

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull
        {
            Lines.Enqueue($"{state}");
            return null;
        }

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter) =>
            Lines.Enqueue($"{formatter(state, exception)} {exception}");

        public void Dispose()
        {
        }
    }
}
