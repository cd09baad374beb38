using System.Collections.Concurrent;
using System.Net;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using RingOperator.Proxy.Keys;
using RingOperator.Routing;

namespace RingOperator.Sidecar.Tests;

public sealed class SessionTests
{
    [Fact]
    public async Task Each_client_finds_the_session_that_its_first_request_made_through_any_member()
    {
        await using var bench = await ThreeServersAsync();
        var servers = new HashSet<string>();
        for (var number = 0; number < 60; number++)
        {
            using var browser = new HttpClient(new SocketsHttpHandler { UseProxy = false });
            var first = await browser.GetStringAsync(bench.Pods[number % 3].Proxy);
            foreach (var via in bench.Pods)
            {
                using var again = await browser.GetAsync(via.Proxy);
                Assert.Equal(first, await again.Content.ReadAsStringAsync());
                Assert.False(again.Headers.Contains("Set-Cookie"));
            }

            servers.Add(first.Split(' ')[0]);
        }

        Assert.Equal(["kv-0", "kv-1", "kv-2"], servers.Order());
    }

    [Fact]
    public async Task A_draining_member_gets_no_new_session()
    {
        await using var bench = await ThreeServersAsync(
            member => member.Name == "kv-1" ? member : member with { State = MemberState.Draining });
        for (var number = 0; number < 30; number++)
        {
            Assert.StartsWith("kv-1 ", (await AskAsync(bench.Pods[0])).Body, StringComparison.Ordinal);
        }
    }

    [Theory]
    [InlineData("http", "SameSite=Lax")]
    [InlineData("https", "Secure; SameSite=None")]
    public async Task The_cookie_is_set_beside_the_apps_own_and_fits_the_scheme(string scheme, string scope)
    {
        await using var bench = await ThreeServersAsync();

        var (_, cookies) = await AskAsync(bench.Pods[0], ("X-Forwarded-Proto", scheme), ("Cookie", "route="));

        Assert.Equal(2, cookies.Length);
        Assert.StartsWith("sid=", cookies[0], StringComparison.Ordinal);
        Assert.Matches($"^route=[0-9a-f]{{32}}; Path=/; HttpOnly; {scope}$", cookies[1]);
    }

    [Fact]
    public void Of_two_issued_cookies_the_first_counts() => Assert.Equal(
        "a"u8.ToArray(),
        KeySource.Parse("issued-cookie:route")
            .Find(new(new HeaderDictionary { ["Cookie"] = "route=; xroute=c; route=a; route=b" }, "/", null)));

    [Fact]
    public async Task An_app_is_given_keys_that_lead_to_its_own_pod_for_as_long_as_it_has_slots()
    {
        await using var bench = await ThreeServersAsync();
        var (pod, keys) = (bench.Pods[1], new List<string>());
        for (var number = 0; number < 20; number++)
        {
            using var answer = JsonDocument.Parse((await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/v1/new-key")).Body);
            keys.Add(answer.RootElement.GetProperty("key").GetString()!);
            var (body, _) = await AskAsync(bench.Pods[0], ("Cookie", $"route={keys[^1]}"));
            Assert.StartsWith("kv-1 ", body, StringComparison.Ordinal);
        }

        Assert.Distinct(keys);
        bench.Publish(bench.Table([0], epoch: 2, driver: HandoffDriver.None));
        Assert.Equal(
            (HttpStatusCode.ServiceUnavailable, "This pod is the primary of no slot.\n"),
            await bench.SendAsync(HttpMethod.Get, $"{pod.Admin}/v1/new-key"));
    }

    private static async Task<(string Body, string[] Cookies)> AskAsync(
        BenchPod via, params (string Name, string Value)[] headers)
    {
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false, UseCookies = false });
        Array.ForEach(headers, header => client.DefaultRequestHeaders.Add(header.Name, header.Value));
        using var answer = await client.GetAsync(via.Proxy);
        answer.Headers.TryGetValues("Set-Cookie", out var cookies);
        return (await answer.Content.ReadAsStringAsync(), [.. cookies ?? []]);
    }

    /// <summary>Each keeps sessions in memory, makes one for a client that it does not know, and answers with its ID.</summary>
    private static async Task<Bench> ThreeServersAsync(Func<Member, Member>? edit = null)
    {
        var bench = new Bench();
        for (var count = 0; count < 3; count++)
        {
            var pod = await bench.AddAsync(options => options with { Keys = [KeySource.Parse("issued-cookie:route")] });
            var sessions = new ConcurrentDictionary<string, bool>();
            pod.Intercept = (context, store) =>
            {
                if (context.Request.Path != "/")
                {
                    return store(context);
                }

                if (context.Request.Cookies["sid"] is not { } id || !sessions.ContainsKey(id))
                {
                    sessions[id = $"{Guid.NewGuid()}"] = true;
                    context.Response.Cookies.Append("sid", id);
                }

                return context.Response.WriteAsync($"{pod.Options.PodName} {id}");
            };
        }

        var one = bench.Table([0], edit: edit);
        bench.Publish(new(one.Ring, one.Generation, one.KeyHash, one.Slots, one.Members, [[0], [1], [2], [1]], [1, 1, 1, 1], [])
        {
            Driver = HandoffDriver.None,
        });
        return bench;
    }
}
