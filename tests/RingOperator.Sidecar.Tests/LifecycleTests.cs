using System.Net;
using System.Text.Json;
using RingOperator.Routing;
using RingOperator.Routing.Reports;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Sidecar.Tests;

public sealed class LifecycleTests
{
    [Fact]
    public async Task A_pod_is_ready_without_a_table_and_without_slots_but_not_once_retired()
    {
        await using var bench = new Bench();
        var (pod, _) = (await bench.AddAsync(), await bench.AddAsync());
        async Task<HttpStatusCode> ReadinessAsync() => (await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/readyz")).Status;

        Assert.Equal(HttpStatusCode.OK, await ReadinessAsync());
        bench.Publish(bench.Table([1], edit: member => member with { State = MemberState.Drained }));
        Assert.Equal(HttpStatusCode.OK, await ReadinessAsync());
        bench.Publish(bench.Table([1], edit: member => member with { State = MemberState.Retired }));
        Assert.Equal(HttpStatusCode.ServiceUnavailable, await ReadinessAsync());
    }

    [Fact]
    public async Task A_sidecar_that_has_stopped_writes_nothing_more_to_its_folder()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();
        await pod.KillSidecarAsync();
        Array.ForEach(Directory.GetFiles(pod.Options.StateDir), File.Delete);

        bench.Publish(bench.Table([0]));

        Assert.Empty(Directory.GetFiles(pod.Options.StateDir));
    }

    [Theory]
    [InlineData("/drained")]
    [InlineData("//drained")]
    public async Task A_member_that_is_told_to_stop_drains_first_and_forwards_for_as_long_as_requests_come(string hook)
    {
        await using var bench = new Bench();
        var leaving = await bench.AddAsync(options => options with { Linger = TimeSpan.FromSeconds(2) });
        var staying = await bench.AddAsync();
        bench.Publish(bench.Table([0]));
        var preStop = bench.SendAsync(HttpMethod.Get, leaving.Admin + hook);

        var stopping = leaving.Sidecar!.StopAsync();
        using var answer = await bench.Client.PutAsync($"{leaving.Proxy}/kv/a", new StringContent("1"));
        Assert.Equal((HttpStatusCode.NoContent, true), (answer.StatusCode, answer.Headers.ConnectionClose));
        bench.Publish(bench.Table([0], Bench.Transfer()));
        await Bench.Eventually(() => staying.Progress?.Phase == MovePhase.Done);
        Assert.False(preStop.IsCompleted);

        bench.Publish(bench.Table(
            [1], epoch: 2, edit: member => member.Name == "kv-0" ? member with { State = MemberState.Drained } : member));
        for (var clock = System.Diagnostics.Stopwatch.StartNew(); clock.Elapsed < TimeSpan.FromSeconds(3); await Task.Delay(20))
        {
            Assert.Equal((HttpStatusCode.OK, "1"), await bench.GetAsync(leaving, "a"));
        }

        Assert.False(preStop.IsCompleted);
        Assert.Equal(HttpStatusCode.OK, (await preStop).Status);
        await stopping.WaitAsync(Bench.Patience);
    }

    [Theory]
    [InlineData(MemberState.Down, false)]
    [InlineData(MemberState.Restarting, true)]
    public async Task Without_SIGTERM_the_preStop_hook_shuts_the_gate_only_of_a_pod_that_is_being_replaced(
        MemberState state, bool shut)
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync(options => options with { Linger = TimeSpan.Zero });
        bench.Publish(new("default/kv", 1, KeyHash.Xxh3, 16, [pod.Member with { State = state }], [[0]], [1], [])
        {
            Storage = Storage.Persistent,
        });

        Assert.Equal(HttpStatusCode.OK, (await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/drained")).Status);

        Assert.Equal(shut ? HttpStatusCode.ServiceUnavailable : HttpStatusCode.NoContent, await bench.PutAsync(pod, "a", "1"));
        Assert.Equal(shut, (await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/healthz")).Status != HttpStatusCode.OK);
    }

    [Fact]
    public async Task A_report_is_given_only_for_the_right_pod_and_a_long_poll_ends_when_it_changes()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();
        async Task<MemberReport> ReportAsync(string query) => JsonSerializer.Deserialize(
            (await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/v1/report?uid={pod.Options.PodUid}{query}")).Body,
            ReportJson.Default.MemberReport)!;
        var first = await ReportAsync("");

        var poll = ReportAsync($"&after={first.Revision}");
        Assert.Equal(
            HttpStatusCode.MisdirectedRequest,
            (await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/v1/report?uid=another")).Status);
        bench.Publish(bench.Table([0]));

        Assert.Equal((0, 1), (first.Generation, (await poll).Generation));
    }

    [Fact]
    public async Task A_mounted_table_is_followed_through_the_kubelets_swaps_and_a_bad_one_changes_nothing()
    {
        await using var bench = new Bench();
        await bench.AddAsync();
        var (first, second, third) = (bench.Table([0]), bench.Table([0]), bench.Table([0]));
        bench.Publish(first);
        var mount = bench.Folder.CreateSubdirectory("mount").FullName;
        var router = await bench.AddAsync(options => options with { App = null, TableFile = mount });
        var freshness = (TableFreshness)router.Sidecar!.Services.GetService(typeof(TableFreshness))!;

        Swap(mount, "table.json", second.ToJson());
        await Bench.Eventually(() => router.View.Generation == second.Generation);
        foreach (var (bad, problem) in new[] { (third.ToJson()[..50], "cannot be read"), (first.ToJson(), "older than 2") })
        {
            Swap(mount, "table.json", bad);
            await Bench.Eventually(() => freshness.Problem?.Contains(problem) == true);
            Assert.Equal(HttpStatusCode.NotFound, (await bench.GetAsync(router, "a")).Status);
            Assert.Equal(second.Generation, router.View.Generation);
        }

        File.Delete(Path.Combine(mount, "table.json"));
        Swap(mount, "table.json.gz", TableJson.Gzip(third.ToJson()));
        await Bench.Eventually(() => router.View.Generation == third.Generation && freshness.Problem is null);
    }

    [Theory]
    [InlineData("--ring kv --table-file t", "Set POD_NAMESPACE")]
    [InlineData("--ring kv --namespace n --table-file t --app http://127.0.0.1:1", "Set POD_NAME")]
    [InlineData("--ring kv --namespace n", "Give --table-file or --api-server")]
    [InlineData("--ring kv --key issued-cookie:a;b", "--key: 'issued-cookie:a;b' is not a key source")]
    [InlineData("--ring kv --keyless static", "--keyless: 'static' is not the start of a path")]
    [InlineData("--ring kv --keyless /static/*", "--keyless: '/static/*' is not the start of a path")]
    [InlineData("--ring kv --key path:/kv", "--key: 'path:/kv' is not a key source")]
    [InlineData("--ring kv --app 127.0.0.1:8080", "--app: '127.0.0.1:8080' is not an address")]
    [InlineData("--ring kv --linger 5", "--linger: '5' is not a duration")]
    [InlineData("--ring kv --proxy-port 70000", "from 0 to 65535")]
    public async Task A_bad_flag_is_refused_with_its_cause(string flags, string cause)
    {
        using var error = new StringWriter();

        var exit = await SidecarCommand.Create(_ => null, _ => Task.FromResult(0))
            .Parse(flags)
            .InvokeAsync(new() { Error = error, Output = TextWriter.Null });

        Assert.NotEqual(0, exit);
        Assert.Contains(cause, error.ToString());
    }

    [Fact]
    public void Slot_sets_add_and_subtract_like_sets()
    {
        var random = new Random(1);
        HashSet<int> Draw() => [.. Enumerable.Range(0, 24).Where(_ => random.Next(3) > 0)];
        static SlotSet Of(IEnumerable<int> slots) => SlotSet.Of(slots.Select(slot => new SlotRange(slot, slot)));

        for (var round = 0; round < 2000; round++)
        {
            var (left, right) = (Draw(), Draw());
            Assert.Equal(Of(left.Except(right)), Of(left).Except(Of(right)));
            Assert.Equal(Of(left.Union(right)), Of(left).Union(Of(right)));
        }
    }

    /// <summary>As the kubelet does: a new folder each time, behind a link that the key points through.</summary>
    private static void Swap(string mount, string key, byte[] content)
    {
        var version = Directory.CreateDirectory(Path.Combine(mount, $"..{Guid.NewGuid():N}"));
        File.WriteAllBytes(Path.Combine(version.FullName, key), content);
        File.Delete(Path.Combine(mount, "..data"));
        Directory.CreateSymbolicLink(Path.Combine(mount, "..data"), version.Name);
        if (new FileInfo(Path.Combine(mount, key)).LinkTarget is null)
        {
            File.CreateSymbolicLink(Path.Combine(mount, key), Path.Combine("..data", key));
        }
    }
}
