using System.Net;
using System.Text;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.Tests;

public sealed class LoadSignalTests
{
    [Fact]
    public async Task Open_requests_are_always_a_metric_and_are_the_load_of_their_vnode_when_the_table_says_so()
    {
        await using var bench = new Bench();
        var (owner, other) = (await bench.AddAsync(), await bench.AddAsync());
        var (open, answer) = (0, new TaskCompletionSource());
        owner.Intercept = async (context, store) =>
        {
            if (context.Request.Path.StartsWithSegments("/kv"))
            {
                Interlocked.Increment(ref open);
                await answer.Task;
            }

            await store(context);
        };
        bench.Publish(bench.Table([0]));
        Task[] requests = [bench.GetAsync(owner, "a"), bench.GetAsync(other, "b"), bench.GetAsync(other, "c")];
        await Bench.Eventually(() => open == 3);

        Assert.Equal("3", await MetricAsync(bench, owner, "open_connections"));
        Assert.Equal("0", await MetricAsync(bench, other, "open_connections"));
        Assert.Null(Report(owner).Gauge);

        bench.LoadSignal = LoadSignal.Connections;
        bench.Publish(bench.Table([0]));
        await Bench.Eventually(() => Report(owner).Gauge?.Carried is [{ Level: 3 }] && Report(other).Gauge?.Carried is []);
        Assert.Null(await MetricAsync(bench, owner, "app_load"));

        answer.SetResult();
        await Task.WhenAll(requests);
        await Bench.Eventually(() => Report(owner).Gauge?.Carried is [{ Level: 0, Total: > 0 }]);
    }

    [Fact]
    public async Task The_apps_figure_counts_at_the_primary_alone_and_a_faulty_hook_gives_no_figure_and_does_no_harm()
    {
        await using var bench = new Bench { LoadSignal = LoadSignal.App };
        var (primary, replica) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0, 1]));

        await Bench.Eventually(() => Report(primary) is { Gauge: null, Problem: "The app's load hook answered 404." });
        Assert.Null(await MetricAsync(bench, primary, "app_load"));
        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(replica, "k", "v"));

        bench.Pods.ForEach(pod => AnswerLoad(pod, response => response.WriteAsync("""[{"first":0,"last":3,"load":3.5}]""")));
        await Bench.Eventually(() => Report(primary) is { Gauge: not null, Problem: null });

        Assert.Equal("3.5", await MetricAsync(bench, primary, "app_load"));
        Assert.Equal("0", await MetricAsync(bench, replica, "app_load"));
        Assert.Matches(
            """gauge":{"signal":"App","series":"\w+","seconds":\S+,"carried":\[{"vnode":0,"total":\S+,"level":3.5}]}""",
            (await bench.SendAsync(HttpMethod.Get, primary.Admin + SidecarApi.LoadPath)).Body);
    }

    [Theory]
    [InlineData(1 << 16, 60_000, "answered with more than 4 MiB")]
    [InlineData(1, 200, "took more than 200ms")]
    public async Task An_answer_that_does_not_end_is_given_up(int bytesAtOnce, int milliseconds, string refusal)
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();
        AnswerLoad(pod, async response =>
        {
            for (var piece = 0; piece < 10_000; piece++)
            {
                await response.WriteAsync(new(' ', bytesAtOnce));
                await Task.Delay(5, response.HttpContext.RequestAborted);
            }
        });
        using var app = new AppPool(pod.AppAddress);
        var hook = new LoadHook(app) { Timeout = TimeSpan.FromMilliseconds(milliseconds) };

        Assert.Contains(refusal, (await Assert.ThrowsAsync<HandoffException>(() => hook.AskAsync(default))).Message);
    }

    [Theory]
    [InlineData("", "is not a list like")]
    [InlineData("null", "is not a list like")]
    [InlineData("<html>", "is not a list like")]
    [InlineData("{'first':0,'last':1,'load':1}", "the fault is at $.")]
    [InlineData("[{'first':0,'last':1}]", "the fault is at $[0].")]
    [InlineData("[{'first':0,'last':1,'load':1},{'first':0,'last':1,'load':'2'}]", "the fault is at $[1].load.")]
    [InlineData("[null]", "has null in its list")]
    [InlineData("[{'first':5,'last':4,'load':1}]", "has first 5 and last 4, which is no range")]
    [InlineData("[{'first':-1,'last':4,'load':1}]", "has first -1 and last 4, which is no range")]
    [InlineData("[{'first':2,'last':4,'load':-1}]", "has a load for slot 2 that is not from 0 to 1e15")]
    [InlineData("[{'first':2,'last':4,'load':1e999}]", "has a load for slot 2 that is not from 0 to 1e15")]
    [InlineData("[{'first':0,'last':16,'load':1}]", "names slot 16, and the ring's last is 15")]
    public void A_faulty_answer_is_refused_with_its_fault(string json, string fault) =>
        Assert.Contains(fault, Assert.Throws<HandoffException>(() => Parse(json).Spread(slots: 16, vnodes: 4)).Message);

    [Fact]
    public void Ranges_that_overlap_without_end_are_refused()
    {
        var load = Parse($"[{string.Join(',', Enumerable.Repeat("{'first':0,'last':65535,'load':1}", 65))}]");

        Assert.Contains("overlap", Assert.Throws<HandoffException>(() => load.Spread(slots: 65536, vnodes: 65536)).Message);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(8)]
    [InlineData(64)]
    public void Any_ranges_give_each_vnode_what_adding_up_its_slots_would(int vnodes)
    {
        var random = new Random(vnodes);
        var ranges = Enumerable.Range(0, 40).Select(_ => random.Next(64))
            .Select(first => (First: first, Last: random.Next(first, 64), Load: random.Next(100))).ToList();
        var bySlot = Enumerable.Range(0, 64).Select(slot => ranges.Where(range => range.First <= slot && slot <= range.Last)
            .Sum(range => range.Load / (range.Last - range.First + 1.0)));
        var items = ranges.Select(range => $"{{'first':{range.First},'last':{range.Last},'load':{range.Load},'more':true}}");

        Assert.Equal(
            bySlot.Chunk(64 / vnodes).Select(slots => slots.Sum()),
            Parse($"[{string.Join(',', items)}]").Spread(slots: 64, vnodes),
            (expected, actual) => Math.Abs(expected - actual) < 1e-9);
    }

    [Fact]
    public void Levels_add_up_over_time_bridge_a_short_failure_and_are_unknown_after_a_long_one()
    {
        var time = new FakeTimeProvider();
        var gauge = new LoadGauge(time);
        var table = new RoutingTable("default/kv", 1, KeyHash.Xxh3, 16, [new("kv-0")], [[0], [0]], [1, 1], [])
        {
            LoadSignal = LoadSignal.App,
        };
        gauge.Set(LoadSignal.Connections, [9, 9]);
        Assert.Null(gauge.Report(table).Gauge);

        gauge.Set(LoadSignal.App, [4, 0]);
        time.Advance(TimeSpan.FromSeconds(2));
        gauge.Set(LoadSignal.App, [1, 0.5]);
        Assert.Equal((true, false), (gauge.Fail("It broke."), gauge.Fail("It broke.")));
        time.Advance(LoadGauge.Validity);
        var bridged = gauge.Report(table).Gauge!;
        Assert.Equal(12, bridged.Seconds);
        Assert.Equal([new(0, 18, 1), new(1, 5, 0.5)], bridged.Carried.ToArray());

        time.Advance(TimeSpan.FromSeconds(1));
        Assert.Equal((null, "It broke."), gauge.Report(table));

        gauge.Set(LoadSignal.App, [0, 2]);
        Assert.NotEqual(bridged.Series, gauge.Report(table).Gauge!.Series);
        Assert.Equal([new(1, 0, 2)], gauge.Report(table).Gauge!.Carried.ToArray());
    }

    private static AppLoad Parse(string json) => AppLoad.Parse(Encoding.UTF8.GetBytes(json.Replace('\'', '"')));

    private static LoadReport Report(BenchPod pod) =>
        pod.Sidecar!.Services.GetRequiredService<LoadMeter>().Report(pod.View.Table!);

    private static void AnswerLoad(BenchPod pod, Func<HttpResponse, Task> answer) =>
        pod.Intercept = (context, store) => context.Request.Path == "/_ring/load" ? answer(context.Response) : store(context);

    private static async Task<string?> MetricAsync(Bench bench, BenchPod pod, string name) =>
        (await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/metrics")).Body.Split('\n')
            .SingleOrDefault(line => line.StartsWith($"ringoperator_sidecar_{name}", StringComparison.Ordinal))?.Split(' ')[1];
}
