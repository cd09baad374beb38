using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.WebSockets;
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
        await using var bench = await ThreeServersAsync(OnlyActive("kv-1"));
        for (var number = 0; number < 30; number++)
        {
            Assert.StartsWith("kv-1 ", (await AskAsync(bench.Pods[0])).Body, StringComparison.Ordinal);
        }
    }

    [Fact]
    public async Task A_session_stays_on_its_pod_when_its_slot_moves_until_that_pod_is_down()
    {
        await using var bench = await ThreeServersAsync(OnlyActive("kv-1"));
        using var browser = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        var session = await browser.GetStringAsync(bench.Pods[0].Proxy);

        bench.Publish(bench.Table([2], epoch: 2, driver: HandoffDriver.None, edit: OnlyActive("kv-2")));
        foreach (var via in bench.Pods)
        {
            Assert.Equal(session, await browser.GetStringAsync(via.Proxy));
        }

        bench.Publish(bench.Table([2], epoch: 2, driver: HandoffDriver.None,
            edit: member => member.Name == "kv-1" ? member with { State = MemberState.Down } : member));
        Assert.StartsWith("kv-2 ", await browser.GetStringAsync(bench.Pods[0].Proxy), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_pod_that_is_stopping_keeps_its_app_and_its_sessions_until_they_are_idle(bool toldFirst)
    {
        await using var bench = await ThreeServersAsync(OnlyActive("kv-1"), idle: TimeSpan.FromSeconds(3));
        var (home, browser) = (bench.Pods[1], new HttpClient(new SocketsHttpHandler { UseProxy = false }));
        var session = await browser.GetStringAsync(bench.Pods[0].Proxy);
        bench.Publish(bench.Table([2], epoch: 2, driver: HandoffDriver.None, edit: OnlyActive("kv-2")));

        var stopping = toldFirst ? home.Sidecar!.StopAsync() : Task.CompletedTask;
        var preStop = bench.SendAsync(HttpMethod.Get, $"{home.Admin}/drained");
        for (var clock = Stopwatch.StartNew(); clock.Elapsed < TimeSpan.FromSeconds(4); await Task.Delay(100))
        {
            Assert.Equal(session, await browser.GetStringAsync(bench.Pods[0].Proxy));
        }

        Assert.False(preStop.IsCompleted);
        await Task.WhenAll(preStop, stopping).WaitAsync(Bench.Patience);
        browser.Dispose();
    }

    [Fact]
    public async Task A_session_that_never_falls_idle_holds_its_pod_only_up_to_the_limit()
    {
        await using var bench = await ThreeServersAsync(
            OnlyActive("kv-1"), idle: TimeSpan.FromHours(1), drain: TimeSpan.FromSeconds(1), linger: TimeSpan.FromSeconds(2));
        using var browser = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        await browser.GetStringAsync(bench.Pods[0].Proxy);
        bench.Publish(bench.Table([2], epoch: 2, driver: HandoffDriver.None, edit: OnlyActive("kv-2")));

        using var deadline = new CancellationTokenSource(Bench.Patience);
        for (var stopping = bench.Pods[1].Sidecar!.StopAsync(); !stopping.IsCompleted; await Task.Delay(100, deadline.Token))
        {
            (await browser.GetAsync(bench.Pods[0].Proxy)).Dispose();
        }

        Assert.StartsWith("kv-2 ", await browser.GetStringAsync(bench.Pods[0].Proxy), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public async Task A_sessions_WebSocket_outlasts_its_slots_move_and_holds_either_pod_up_to_the_limit(int stops)
    {
        var limit = TimeSpan.FromSeconds(3);
        await using var bench = await ThreeServersAsync(OnlyActive("kv-1"), drain: limit);
        bench.Pods[1].Intercept = async (context, store) =>
        {
            if (!context.WebSockets.IsWebSocketRequest)
            {
                await store(context);
                return;
            }

            using var server = await context.WebSockets.AcceptWebSocketAsync();
            await server.ReceiveAsync(new byte[1], context.RequestAborted);
        };
        using var socket = new ClientWebSocket();
        await socket.ConnectAsync(new($"ws://127.0.0.1:{bench.Pods[0].Ports.Proxy}/"), default);

        bench.Publish(bench.Table([2], epoch: 2, driver: HandoffDriver.None, edit: OnlyActive("kv-2")));
        var clock = Stopwatch.StartNew();
        var stopping = bench.Pods[stops].Sidecar!.StopAsync();
        await socket.ReceiveAsync(new byte[1], default).WaitAsync(Bench.Patience);

        Assert.True(clock.Elapsed >= limit, $"It ended after {clock.Elapsed}.");
        Assert.Equal((WebSocketCloseStatus)1012, socket.CloseStatus);
        await stopping.WaitAsync(Bench.Patience);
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
        Assert.Matches($"^route=[0-9a-f]{{48}}; Path=/; HttpOnly; {scope}$", cookies[1]);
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

    private static Func<Member, Member> OnlyActive(string name) =>
        member => member.Name == name ? member : member with { State = MemberState.Draining };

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
    private static async Task<Bench> ThreeServersAsync(
        Func<Member, Member>? edit = null, TimeSpan idle = default, TimeSpan? drain = null, TimeSpan linger = default)
    {
        var bench = new Bench();
        for (var count = 0; count < 3; count++)
        {
            var pod = await bench.AddAsync(options => options with
            {
                Keys = [KeySource.Parse("issued-cookie:route")],
                Linger = linger,
                SessionIdle = idle,
                SessionDrain = drain ?? TimeSpan.FromHours(1),
            });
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
