using System.Net;
using Microsoft.AspNetCore.Http;
using RingOperator.Proxy.Keys;
using RingOperator.Routing;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Sidecar.Tests;

public sealed class KeylessTests
{
    [Theory]
    [InlineData("/static", "/static", true)]
    [InlineData("/static/", "/static?v=1", true)]
    [InlineData("/static", "/%73tatic/app.js", true)]
    [InlineData("/café", "/caf%C3%A9/menu", true)]
    [InlineData("/", "/anything/at/all", true)]
    [InlineData("/static", "/statics", false)]
    [InlineData("/a/b", "/a", false)]
    [InlineData("/static", "/static/../kv/a", false)]
    [InlineData("/", "/kv/a/%2e%2e/b", false)]
    public void A_prefix_covers_whole_segments_and_no_path_with_dots(string prefix, string target, bool covered) =>
        Assert.Equal(covered, KeylessPrefix.Parse(prefix).Covers(target));

    [Fact]
    public async Task Without_a_key_the_nearest_app_answers_and_with_one_the_owner()
    {
        await using var bench = new Bench();
        var (entry, _) = (await AddAsync(bench), await AddAsync(bench));
        var table = bench.Table([1]);
        bench.Publish(table);
        var page = $"{entry.Proxy}/static/app.js";

        Assert.Equal("kv-0 ", (await bench.SendAsync(HttpMethod.Get, page, null, ("Ring-Slot", "3"))).Body);
        Assert.Equal($"kv-1 {table.SlotOf("k")}", (await bench.SendAsync(HttpMethod.Get, page, null, ("X-Key", "k"))).Body);
        Assert.Equal(HttpStatusCode.BadRequest, (await bench.SendAsync(HttpMethod.Get, $"{entry.Proxy}/other")).Status);
    }

    [Fact]
    public async Task The_hooks_stay_out_of_reach()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync(options => options with { Keyless = [KeylessPrefix.Parse("/")] });
        bench.Publish(bench.Table([0]));

        Assert.Equal(HttpStatusCode.Forbidden, (await bench.SendAsync(HttpMethod.Get, $"{pod.Proxy}/_ring/instance")).Status);
    }

    [Fact]
    public async Task A_router_and_a_member_without_its_app_find_one_that_answers_until_none_is_left()
    {
        await using var bench = new Bench();
        var (broken, sound) = (await AddAsync(bench), await AddAsync(bench));
        var table = bench.Table([0]);
        var router = await AddAsync(bench, options => options with { App = null });
        bench.Publish(table);
        await broken.KillAppAsync();

        foreach (var via in Enumerable.Repeat(router, 10).Append(broken))
        {
            Assert.Equal((HttpStatusCode.OK, "kv-1 "), await bench.SendAsync(HttpMethod.Post, $"{via.Proxy}/static", "body"));
        }

        var impatient = await AddAsync(bench, options => options with { App = null, Limits = new() { HoldTimeout = default } });
        bench.Publish(table, impatient);
        await sound.KillAppAsync();
        Assert.Equal(
            HttpStatusCode.ServiceUnavailable, (await bench.SendAsync(HttpMethod.Get, $"{impatient.Proxy}/static")).Status);
    }

    [Theory]
    [InlineData(HandoffDriver.Http)]
    [InlineData(HandoffDriver.None)]
    public async Task A_request_without_a_key_outlasts_a_change_of_owners(HandoffDriver driver)
    {
        await using var bench = new Bench();
        var (source, target) = (await AddAsync(bench), await AddAsync(bench));
        var (arrived, moved) = (new TaskCompletionSource(), new TaskCompletionSource());
        source.Intercept = (context, store) =>
            context.Request.Path == "/static" && arrived.TrySetResult() ? moved.Task : store(context);
        bench.Publish(bench.Table([0], driver: driver));
        var slow = bench.SendAsync(HttpMethod.Get, $"{source.Proxy}/static");
        await arrived.Task;

        if (driver == HandoffDriver.Http)
        {
            bench.Publish(bench.Table([0], Bench.Transfer()));
            await Bench.Eventually(() => target.Progress?.Phase == Routing.Reports.MovePhase.Done);
        }

        bench.Publish(bench.Table([1], epoch: 2, driver: driver));
        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(source, "k", "v"));
        moved.SetResult();

        Assert.Equal(HttpStatusCode.OK, (await slow).Status);
    }

    /// <summary>A member whose app answers under /static with its name and the slot that it was told.</summary>
    private static async Task<BenchPod> AddAsync(Bench bench, Func<SidecarOptions, SidecarOptions>? adjust = null)
    {
        var pod = await bench.AddAsync(
            options => (adjust?.Invoke(options) ?? options) with { Keyless = [KeylessPrefix.Parse("/static")] });
        pod.Intercept = (context, store) => context.Request.Path.StartsWithSegments("/static", StringComparison.Ordinal)
            ? context.Response.WriteAsync($"{pod.Options.PodName} {context.Request.Headers["Ring-Slot"]}")
            : store(context);
        return pod;
    }
}
