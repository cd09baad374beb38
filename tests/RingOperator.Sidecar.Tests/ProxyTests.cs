using System.Net;
using System.Net.Sockets;
using System.Text.Json;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Sidecar.Tests;

public sealed class ProxyTests
{
    private static readonly SidecarLimits Impatient = new() { HoldTimeout = TimeSpan.FromMilliseconds(300) };

    [Fact]
    public async Task A_request_to_any_member_reaches_the_owner_alone()
    {
        await using var bench = new Bench();
        var (other, owner) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([1]));

        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(other, "a%2Fb", "slash"));
        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(owner, "a%252Fb", new string('x', 1 << 20)));

        Assert.Equal((HttpStatusCode.OK, "slash"), await bench.GetAsync(owner, "a%2fb"));
        Assert.Equal(1 << 20, (await bench.GetAsync(other, "a%252Fb")).Body.Length);
        Assert.Equal((0, 2), (other.Store.Count(), owner.Store.Count()));
        Assert.Matches(@"forwarded\S+ 2\n", (await bench.SendAsync(HttpMethod.Get, $"{other.Admin}/metrics")).Body);
    }

    [Fact]
    public async Task The_app_is_told_slot_and_epoch_by_the_sidecar_and_never_by_a_client()
    {
        await using var bench = new Bench();
        var (other, owner) = (await bench.AddAsync(), await bench.AddAsync());
        var table = bench.Table([1], epoch: 7);
        bench.Publish(table);
        owner.Intercept = (context, store) => context.Request.Path != "/echo" ? store(context) : context.Response.WriteAsync(
            string.Join(
                ' ',
                context.Request.Headers.Where(header => header.Key.StartsWith("ring", StringComparison.OrdinalIgnoreCase))
                    .Select(header => $"{header.Key}={header.Value}")
                    .Order()));

        foreach (var via in new[] { other, owner })
        {
            var (_, seen) = await bench.SendAsync(HttpMethod.Get, $"{via.Proxy}/echo", null,
                ("X-Key", "clé"), ("ring-epoch", "99"), ("Ring-Role", "replica"),
                ("Ring-Replicas", "http://127.0.0.1:1"), ("Ring-Hops", "99"), ("Ring_Slot", "3"),
                ("Ring.Role", "replica"));

            Assert.Equal($"Ring-Epoch=7 Ring-Role=primary Ring-Slot={table.SlotOf("clé")}", seen);
        }
    }

    [Fact]
    public async Task No_spelling_of_a_path_reaches_the_hooks()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();
        bench.Publish(bench.Table([0]));
        string[] spellings =
        [
            "/_ring/instance", "/_RING/instance", "//_ring/instance", "/./_ring/instance", "/x/../_ring/instance",
            "/%5Fring/instance", "/%255fring/instance", "/x/%2e%2e/_ring/instance", "/x%2F..%2F_ring/instance",
            "/\\_ring\\instance", "/_ring;v=1/instance", "//x/_ring/instance", "/\\x/_ring/instance",
            "/_r%69ng/instance", "http://kv/_ring/instance",
        ];

        foreach (var spelling in spellings)
        {
            Assert.Equal((spelling, 403), (spelling, await Bench.SendRawAsync(pod, spelling)));
        }

        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(pod, "_ring", "only a key"));
    }

    [Theory]
    [InlineData("/other", "no key in the header X-Key or the path /kv/{key}")]
    [InlineData("/kv/", "no key")]
    [InlineData("/kv/LONG", "the limit is 4096")]
    public async Task A_request_without_a_usable_key_is_refused_with_the_reason(string path, string reason)
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();

        var (status, body) = await bench.SendAsync(HttpMethod.Get, pod.Proxy + path.Replace("LONG", new string('k', 4097)));

        Assert.Equal(HttpStatusCode.BadRequest, status);
        Assert.Contains(reason, body);
    }

    [Fact]
    public async Task A_pod_that_has_come_by_a_members_address_refuses_its_requests()
    {
        await using var bench = new Bench();
        var (entry, owner) = (await bench.AddAsync(options => options with { Limits = Impatient }), await bench.AddAsync());
        await using var otherRing = new Bench();
        var stranger = await otherRing.AddAsync();
        otherRing.Publish(otherRing.Table([0]));
        bench.Publish(
            bench.Table([1], edit: member => member.Name == "kv-1" ? member with { Address = stranger.Member.Address } : member));

        var (status, body) = await bench.SendAsync(HttpMethod.Put, $"{entry.Proxy}/kv/a", "1");

        Assert.Equal(HttpStatusCode.ServiceUnavailable, status);
        Assert.Contains("it had no effect", body);
        Assert.Equal((0, 0), (stranger.Store.Count(), owner.Store.Count()));
    }

    [Fact]
    public async Task A_router_with_an_old_table_gets_through_by_any_live_member_and_shows_that_it_is_stale()
    {
        await using var bench = new Bench();
        var (gone, bystander, owner) = (await bench.AddAsync(), await bench.AddAsync(), await bench.AddAsync());
        var old = bench.Table([0]);
        bench.Publish(bench.Table([2]));
        await gone.KillSidecarAsync();
        var router = await bench.AddAsync(options => options with { App = null });
        bench.Publish(old, router);

        Assert.Equal(HttpStatusCode.NoContent, await bench.PutAsync(router, "a", "1"));

        Assert.Equal((0, 1), (bystander.Store.Count(), owner.Store.Count()));
        var (status, readiness) = await bench.SendAsync(HttpMethod.Get, $"{router.Admin}/readyz");
        Assert.Equal(HttpStatusCode.OK, status);
        Assert.Contains("\"stale\":true", readiness);
        Assert.Contains("\"generationsBehind\":1", readiness);
        Assert.Matches(
            @"ringoperator_sidecar_table_lag\S* 1\b", (await bench.SendAsync(HttpMethod.Get, $"{router.Admin}/metrics")).Body);
    }

    [Fact]
    public async Task A_member_waits_for_the_table_that_a_request_was_forwarded_by()
    {
        await using var bench = new Bench();
        var (before, after) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([0]));
        var next = bench.Table([1], epoch: 2);
        bench.Publish(next, before);

        var write = bench.PutAsync(before, "a", "1");
        await Bench.Eventually(() => Held(after) == 1);
        bench.Publish(next, after);

        Assert.Equal(HttpStatusCode.NoContent, await write);
        Assert.Equal(1, after.Store.Count());
    }

    [Fact]
    public async Task A_request_waits_for_a_rings_first_table()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();

        var write = bench.PutAsync(pod, "a", "1");
        await Bench.Eventually(() => Held(pod) == 1);
        bench.Publish(bench.Table([0]));

        Assert.Equal(HttpStatusCode.NoContent, await write);
    }

    [Fact]
    public async Task Tables_that_disagree_for_good_end_at_the_hop_limit()
    {
        await using var bench = new Bench();
        var (first, second) = (await bench.AddAsync(), await bench.AddAsync());
        var table = bench.Table([1]);
        bench.Publish(table, first);
        bench.Publish(new(table.Ring, table.Generation, table.KeyHash, table.Slots, table.Members, [[0]], [1], []), second);

        Assert.Equal(HttpStatusCode.LoopDetected, await bench.PutAsync(first, "a", "1"));
    }

    [Fact]
    public async Task Past_the_limit_on_held_requests_the_answer_is_a_quick_503()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync(
            options => options with { Limits = new() { MaxHeldRequests = 1, HoldTimeout = TimeSpan.FromHours(1) } });
        bench.Publish(bench.Table([]));
        var held = bench.PutAsync(pod, "a", "1");
        await Bench.Eventually(() => Held(pod) == 1);

        using var surplus = await bench.Client.GetAsync($"{pod.Proxy}/kv/b");
        bench.Publish(bench.Table([0]));

        Assert.Equal(
            (HttpStatusCode.ServiceUnavailable, TimeSpan.FromSeconds(1)),
            (surplus.StatusCode, surplus.Headers.RetryAfter!.Delta));
        Assert.Equal(HttpStatusCode.NoContent, await held);
    }

    [Fact]
    public async Task Requests_that_wait_for_an_unreachable_owner_count_towards_that_limit()
    {
        await using var bench = new Bench();
        var owner = await bench.AddAsync();
        var table = bench.Table([0]);
        var router = await bench.AddAsync(
            options => options with { App = null, Limits = new() { MaxHeldRequests = 0, HoldTimeout = TimeSpan.FromHours(1) } });
        bench.Publish(table);
        await owner.KillSidecarAsync();

        Assert.Equal(HttpStatusCode.ServiceUnavailable, await bench.PutAsync(router, "a", "1"));
    }

    [Theory]
    [InlineData("GET")]
    [InlineData("DELETE")]
    public async Task A_request_that_may_have_reached_the_app_is_not_sent_again(string method)
    {
        await using var bench = new Bench();
        var (other, owner) = (await bench.AddAsync(), await bench.AddAsync());
        bench.Publish(bench.Table([1]));
        await bench.PutAsync(other, "a", "opens the connections that are then reused");
        var arrivals = 0;
        owner.Intercept = (context, store) =>
        {
            if (context.Request.Path != "/kv/a")
            {
                return store(context);
            }

            Interlocked.Increment(ref arrivals);
            context.Features.Get<IConnectionSocketFeature>()!.Socket.Shutdown(SocketShutdown.Both);
            return Task.CompletedTask;
        };

        Assert.Equal(HttpStatusCode.BadGateway, (await bench.SendAsync(new(method), $"{other.Proxy}/kv/a")).Status);
        Assert.Equal(1, arrivals);
    }

    [Fact]
    public async Task A_restarted_app_gets_no_request_that_was_admitted_for_its_predecessor()
    {
        await using var bench = new Bench();
        var pod = await bench.AddAsync();
        var first = pod.View.Journal.App!;
        using var pool = new AppPool(pod.AppAddress);
        await pod.KillAppAsync();
        await pod.StartAppAsync();

        var error = await Assert.ThrowsAsync<HttpRequestException>(
            () => pool.ClientFor(first).SendAsync(new(HttpMethod.Get, $"{pool.Origin}/kv/a"), default));

        Assert.Contains("the app has restarted", NotSentException.In(error)!.Message);
        await Bench.Eventually(() => pod.View.ToReport().Incarnation!.App != first);
    }

    [Fact]
    public async Task Under_the_driver_None_an_app_needs_no_hooks_and_the_sidecar_no_folder()
    {
        await using var bench = new Bench();
        var file = Path.Combine(bench.Folder.FullName, "not-a-folder");
        await File.WriteAllTextAsync(file, "");
        var pod = await bench.AddAsync(options => options with { StateDir = file });
        pod.Intercept = (context, _) => context.Response.WriteAsync($"plain {context.Request.Path}");
        await Bench.Eventually(() => pod.View.SourceLost);
        Assert.Contains("Mount a volume there", (await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/readyz")).Body);

        bench.Publish(bench.Table([0], driver: HandoffDriver.None));

        Assert.Equal((HttpStatusCode.OK, "plain /kv/a"), await bench.GetAsync(pod, "a"));
        Assert.Equal(HttpStatusCode.OK, (await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/readyz")).Status);
    }

    [Fact]
    public async Task Lookups_name_the_owners_of_each_key()
    {
        await using var bench = new Bench();
        var (replica, primary) = (await bench.AddAsync(), await bench.AddAsync());
        var table = bench.Table([1, 0], epoch: 3);
        bench.Publish(table);

        var found = JsonElement.Parse(
            (await bench.SendAsync(HttpMethod.Get, $"{replica.Admin}/v1/lookup?key=a&key=cl%C3%A9")).Body);

        Assert.Equal(2, found.GetArrayLength());
        Assert.Equal(
            ("clé", table.SlotOf("clé"), 3),
            (found[1].GetProperty("key").GetString(),
                found[1].GetProperty("slot").GetInt32(),
                found[1].GetProperty("epoch").GetInt32()));
        Assert.Equal("""["kv-1","kv-0"]""", found[1].GetProperty("owners").GetRawText());
        Assert.Equal(primary.Member.Address, found[1].GetProperty("addresses")[0].GetString());
        Assert.Equal(HttpStatusCode.BadRequest, (await bench.SendAsync(HttpMethod.Get, $"{replica.Admin}/v1/lookup")).Status);
    }

    private static int Held(BenchPod pod) => ((Gate)pod.Sidecar!.Services.GetService(typeof(Gate))!).Held;
}
