using System.Net;
using System.Text;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using RingOperator.Proxy.Keys;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Sidecar.Tests;

public sealed class KeySourceTests
{
    [Theory]
    [InlineData("path:/kv/{key}", "/kv/caf%C3%A9%20a%2Fb+c", "", "")]
    [InlineData("path:/*/{key}", "/v2/%63af%c3%a9%20a%2fb%2Bc/orders?x=1", "", "")]
    [InlineData("query:id", "/?other=1&id=caf%C3%A9+a/b%2Bc", "", "")]
    [InlineData("query:id", "/?%69d=caf%C3%A9%20a%2Fb%2Bc&id=caf%C3%A9+a/b%2Bc", "", "")]
    [InlineData("header:X-Key", "/", "x-key", "café a/b+c")]
    [InlineData("header:X-Key", "/", "X-Key", "caf%C3%A9%20a%2Fb+c")]
    [InlineData("cookie:id", "/", "Cookie", "uid=1; id=caf%C3%A9%20a/b+c; x=y")]
    [InlineData("cookie:id", "/", "Cookie", "id=\"café a/b+c\"")]
    public void A_key_is_the_same_bytes_however_it_came(string source, string target, string header, string value) =>
        Assert.Equal("café a/b+c", Find(source, target, header, value));

    [Theory]
    [InlineData("/kv/100%", "100%")]
    [InlineData("/kv/%zz%4", "%zz%4")]
    [InlineData("/kv/%2541", "%41")]
    [InlineData("/kv/...", "...")]
    [InlineData("/%6bv/a", "a")]
    [InlineData("/kv", null)]
    [InlineData("/kv//a", null)]
    [InlineData("/KV/a", null)]
    [InlineData("/kv/a/../b", null)]
    [InlineData("/kv/a/%2e%2E/b", null)]
    public void A_path_is_decoded_once_and_matches_only_as_the_app_would_read_it(string target, string? key) =>
        Assert.Equal(key, Find("path:/kv/{key}", target, "", ""));

    [Theory]
    [InlineData("/a/b?c=d", "/a/b")]
    [InlineData("/%61/caf%c3%A9", "/a/café")]
    [InlineData("/a/./x/%2E%2e/b", "/a/b")]
    [InlineData("/../a//b/..", "/a//")]
    [InlineData("/a/..", "/")]
    [InlineData("/a/.../b/", "/a/.../b/")]
    public void The_whole_path_is_one_key_in_all_its_spellings(string target, string key) =>
        Assert.Equal(key, Find("path", target, "", ""));

    [Theory]
    [InlineData("Shop.Example.COM", "shop.example.com")]
    [InlineData("shop.example.com.:8080", "shop.example.com")]
    [InlineData("[2001:DB8::1]", "[2001:db8::1]")]
    [InlineData("[2001:db8::1]:80", "[2001:db8::1]")]
    [InlineData("", null)]
    public void A_host_is_one_key_in_all_its_spellings(string host, string? key) =>
        Assert.Equal(key, Find("host", "/", "Host", host));

    [Theory]
    [InlineData("host", "Host", "Shop.example:81", "shop.example")]
    [InlineData("header:X-Forwarded-For", "X-Forwarded-For", "203.0.113.7", "203.0.113.7")]
    [InlineData("header:x-forwarded-for", "X-Forwarded-For", "203.0.113.7,192.0.2.1", "203.0.113.7, 192.0.2.1")]
    [InlineData("header:X-Forwarded-For", "X-Other", "", "127.0.0.1")]
    public async Task Every_hop_finds_the_key_that_the_client_sent(string source, string header, string value, string key)
    {
        await using var bench = new Bench();
        SidecarOptions Adjust(SidecarOptions options) => options with { Keys = [KeySource.Parse(source)], HotKeys = 1 };
        var (entry, owner) = (await bench.AddAsync(Adjust), await bench.AddAsync(Adjust));
        bench.Publish(bench.Table([1]));
        owner.Intercept = (context, store) => context.Request.Path == "/" ? Task.CompletedTask : store(context);

        foreach (var via in new[] { entry, owner })
        {
            Assert.Equal(HttpStatusCode.OK, (await bench.SendAsync(HttpMethod.Get, via.Proxy, null, (header, value))).Status);
        }

        // A second key would take the first's place, and inherit its count as its error.
        var meter = owner.Sidecar!.Services.GetRequiredService<LoadMeter>();
        await Bench.Eventually(() => meter.HottestKeys(owner.View.Table!) is [{ Requests: > 1 }]);
        var served = meter.HottestKeys(owner.View.Table!).Single();
        Assert.Equal((key, 0), (Uri.UnescapeDataString(served.Key), served.Error));
    }

    [Fact]
    public async Task Sources_are_tried_in_order_with_the_clients_address_last_and_a_key_given_twice_is_refused()
    {
        await using var bench = new Bench();
        SidecarOptions Adjust(SidecarOptions options) =>
            options with { Keys = [.. "cookie:sid query:id client-address".Split(' ').Select(KeySource.Parse)] };
        var (entry, owner) = (await bench.AddAsync(Adjust), await bench.AddAsync(Adjust));
        var table = bench.Table([1]);
        bench.Publish(table);
        owner.Intercept = (context, store) =>
            context.Request.Path == "/" ? context.Response.WriteAsync(context.Request.Headers["Ring-Slot"]!) : store(context);
        var slots = "cookie query 127.0.0.1 192.0.2.7".Split(' ').Select(key => $"{table.SlotOf(key)}").ToList();
        Assert.Distinct(slots);

        Assert.Equal(
            slots[0], (await bench.SendAsync(HttpMethod.Get, $"{entry.Proxy}/?id=query", null, ("Cookie", "sid=cookie"))).Body);
        Assert.Equal(
            slots[1], (await bench.SendAsync(HttpMethod.Get, $"{entry.Proxy}/?id=query", null, ("Cookie", "sid="))).Body);
        Assert.Equal(slots[2], (await bench.SendAsync(
            HttpMethod.Get, entry.Proxy, null, ("Ring-Client", "192.0.2.7"), ("X-Forwarded-For", "192.0.2.7"))).Body);
        Assert.Equal(slots[3], (await bench.SendAsync(
            HttpMethod.Get, owner.Peer, null,
            ("Ring-Target", owner.Options.PodUid), ("Ring-Hops", "1"), ("Ring-Client", "192.0.2.7"))).Body);
        Assert.Equal(
            (HttpStatusCode.BadRequest, "The request gives its key more than once.\n"),
            await bench.SendAsync(HttpMethod.Get, $"{entry.Proxy}/?id=a&id=b"));
    }

    [Theory]
    [InlineData("/?id=&id=b")]
    [InlineData("/?id=b&id=")]
    public void An_empty_value_beside_another_is_ambiguous_too(string target) =>
        Assert.Same(KeySource.Ambiguous, KeySource.Parse("query:id").Find(new(new HeaderDictionary(), target, null)));

    private static string? Find(string source, string target, string header, string value)
    {
        var headers = new HeaderDictionary { [header] = Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(value)) };
        return KeySource.Parse(source).Find(new(headers, target, null)) is { } key ? Encoding.UTF8.GetString(key) : null;
    }
}
