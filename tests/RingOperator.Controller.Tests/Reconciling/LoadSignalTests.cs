using System.Net.WebSockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebSockets;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Options;
using RingOperator.InMemory.Pods;

namespace RingOperator.Controller.Tests;

/// <summary>Rings with real sidecars whose load is not in their requests. At first it is all on three vnodes of kv-0.</summary>
public sealed class LoadSignalTests : ClusterTest
{
    private const int SocketsPerRoom = 16;

    [Theory]
    [InlineData("Http")]
    [InlineData("External")]
    public async Task Rooms_that_have_only_WebSockets_end_on_a_member_each(string driver)
    {
        Serve((_, context, next) => new WebSocketMiddleware(
            upgraded => upgraded.WebSockets.IsWebSocketRequest ? HoldOpenAsync(upgraded) : next(upgraded),
            Options.Create(new WebSocketOptions()),
            NullLoggerFactory.Instance).Invoke(context));
        var rooms = await StartRingAsync(driver);
        using var leave = new CancellationTokenSource();
        var clients = rooms.SelectMany(room => Enumerable.Range(0, SocketsPerRoom).Select(_ => StayAsync(room, leave.Token)))
            .ToList();

        PlaceBy(LoadSignal.Connections);

        await SpreadAsync(rooms, "its share of connections");
        await leave.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => Task.WhenAll(clients));
    }

    [Fact]
    public async Task Jobs_that_only_the_app_knows_of_end_on_a_member_each_once_its_hook_works()
    {
        Serve((_, context, next) => next(context));
        var jobs = await StartRingAsync("External");
        var slots = jobs.ConvertAll(job => Cluster.Table("kv")!.SlotOf(job));

        PlaceBy(LoadSignal.App);

        await Wait.Until(() => Events("LoadUnknown").Count > 0);
        Assert.Contains("the signal App. The app's load hook answered 404", Events("LoadUnknown")[0].Text("message"));
        Assert.True(Cluster.IsReady("kv"));

        // Every pod names all three, and only the one that serves a job may count it.
        Serve((_, context, next) => context.Request.Path == "/_ring/load"
            ? context.Response.WriteAsJsonAsync(slots.Select(slot => new { first = slot, last = slot, load = 2.5 }))
            : next(context));

        await SpreadAsync(jobs, "serves 3.00 times its share of the app's load");
    }

    private static async Task HoldOpenAsync(HttpContext context)
    {
        using var socket = await context.WebSockets.AcceptWebSocketAsync();
        await socket.ReceiveAsync(new byte[1], context.RequestAborted);
    }

    /// <summary>Puts this before each pod's store, and with it the hooks of an app that has nothing to load or save.</summary>
    private void Serve(AppTap app) => Cluster.Tap = (pod, context, next) =>
        context.Request.Path.Value is "/_ring/acquire" or "/_ring/release" ? Task.CompletedTask : app(pod, context, next);

    /// <summary>Returns a key in each of the three vnodes.</summary>
    private async Task<List<string>> StartRingAsync(string driver)
    {
        CreateRing("kv", 3, stateful: true);
        Cluster.Patch(ApiKind.ShardRing, "kv", new { spec = new { handoff = new { driver } } });
        await StartOperatorAsync();
        var table = await SettledAsync("kv", 3);
        return
        [
            .. Enumerable.Range(0, 1000).Select(number => $"key-{number}")
                .Where(key => table.PrimaryOf(table.SlotOf(key))!.Name == "kv-0")
                .DistinctBy(key => table.VnodeOf(table.SlotOf(key))).Take(3),
        ];
    }

    private void PlaceBy(LoadSignal signal)
    {
        var loadAware = new
        {
            enabled = true,
            signal = $"{signal}",
            interval = "500ms",
            maxMovePercent = 50,
            maxSkewPercent = 100,
            minRequestsPerSecond = 2,
        };
        Cluster.Patch(ApiKind.ShardRing, "kv", new { spec = new { placement = new { loadAware } } });
    }

    private async Task SpreadAsync(List<string> keys, string announcement)
    {
        await Wait.Until(() => Cluster.IsReady("kv") && Cluster.Table("kv") is { Moves: [] } now
            && keys.DistinctBy(key => now.PrimaryOf(now.SlotOf(key))).Count() == 3);
        await Wait.Until(() => Events("LoadRebalancing").Exists(each => each.Text("message")!.Contains(announcement)));
    }

    /// <summary>Sends nothing, and comes again when a move closes its socket.</summary>
    private async Task StayAsync(string room, CancellationToken leave)
    {
        while (true)
        {
            using var socket = new ClientWebSocket { Options = { Proxy = null } };
            await socket.ConnectAsync(new($"ws://{Cluster.Kubelet.Endpoints[0].Authority}/kv/{room}"), leave);
            Assert.Equal(1012, (int?)(await socket.ReceiveAsync(new byte[1], leave)).CloseStatus);
        }
    }
}
