using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace RingOperator.Controller.Tests;

public sealed class LoadAwareTests : ClusterTest
{
    /// <summary>With so wide a tolerance, only a member that serves two of the three hot keys is ever overloaded.</summary>
    private static readonly object LoadAware =
        new { enabled = true, interval = "500ms", tolerancePercent = 30, maxMovePercent = 50, minRequestsPerSecond = 1 };

    [Theory]
    [InlineData("Http")]
    [InlineData("None")]
    public async Task Three_hot_keys_on_one_member_end_on_three_and_a_new_operator_leaves_them_there(string driver)
    {
        Cluster.CreateStatefulSet("kv", 3, ring: "kv");
        CreateRingOn("kv", "kv", 3, stateful: driver == "Http");
        var first = await StartOperatorAsync();
        var table = await SettledAsync("kv", 3);
        var keys = Enumerable.Range(0, 1000).Select(number => $"key-{number}")
            .Where(key => table.PrimaryOf(table.SlotOf(key))!.Name == "kv-0")
            .DistinctBy(key => table.VnodeOf(table.SlotOf(key))).Take(3).ToList();
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        await Wait.Until(async () => (await SendAsync(HttpMethod.Put)).All(answer => answer.Ok));

        TurnOn();
        await ServeUntilAsync(() => Cluster.IsReady("kv") && Cluster.Table("kv") is { Moves: [] } now
            && keys.DistinctBy(key => now.PrimaryOf(now.SlotOf(key))).Count() == 3);
        var spread = await SettledAsync("kv", 3);
        await Wait.Until(() => Events("LoadRebalancing").Count > 0);
        await first.StopAsync();
        var second = await StartOperatorAsync("b");
        await Wait.Until(async () => await second.MetricAsync("reconciles_total") > 0);
        var steps = await second.MetricAsync("reconciles_total");
        await Wait.Until(async () => await ServeAsync() && await second.MetricAsync("reconciles_total") > steps + 4);

        Assert.Equal(spread.Generation, Cluster.Table("kv")!.Generation);
        Assert.DoesNotContain(second.Requests, request => request.IsWrite);

        Task ServeUntilAsync(Func<bool> done) => Wait.Until(async () => await ServeAsync() && done(), "the keys spread");

        async Task<bool> ServeAsync()
        {
            for (var round = 0; round < 5; round++)
            {
                // Without a driver a key's value stays behind when it moves.
                var answers = await SendAsync(driver == "Http" ? HttpMethod.Get : HttpMethod.Put);
                Assert.Equal(keys.Select(key => (true, driver == "Http" ? key : "")), answers);
            }

            return true;
        }

        Task<(bool Ok, string Body)[]> SendAsync(HttpMethod method) => Task.WhenAll(keys.Select(async key =>
        {
            using var request = new HttpRequestMessage(method, new Uri(Cluster.Kubelet.Endpoints[0], $"/kv/{key}"));
            request.Content = method == HttpMethod.Put ? new StringContent(key) : null;
            using var response = await http.SendAsync(request);
            return (response.IsSuccessStatusCode, await response.Content.ReadAsStringAsync());
        }));
    }

    [Fact]
    public async Task A_pod_is_asked_for_counts_only_once_it_is_turned_on_and_is_named_if_it_has_none()
    {
        var asked = 0;
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        await using var app = builder.Build();
        app.Run(context =>
        {
            Interlocked.Increment(ref asked);
            context.Response.StatusCode = StatusCodes.Status404NotFound;
            return Task.CompletedTask;
        });
        await app.StartAsync();
        CreateRing("kv", 0);
        Cluster.Patch(ApiKind.ShardRing, "kv", new { spec = new { scaling = "Follow" } });
        CreatePod("kv-0", "kv");
        var ports = new[] { new { name = SidecarApi.AdminPortName, containerPort = new Uri(app.Urls.Single()).Port } };
        Cluster.Patch(ApiKind.Pod, "kv-0", new { spec = new { containers = new[] { new { name = "app", ports } } } });
        var leader = await StartOperatorAsync();
        await Wait.Until(() => Cluster.Table("kv") is not null);
        await leader.IdleAsync();
        Assert.Equal(0, asked);

        TurnOn();

        await Wait.Until(() => Events("LoadUnknown").Count == 1);
        Assert.Matches("kv-0 gives no request counts.*answered 404", Events("LoadUnknown")[0].Text("message"));
    }

    [Fact]
    public void It_is_for_Hybrid_alone() => Assert.All(Enum.GetValues<PlacementAlgorithm>(), algorithm =>
    {
        var spec = JsonNode.Parse($$"""{"placement": {"loadAware": {"enabled": true}, "algorithm": "{{algorithm}}"} }""")!;

        var refusal = Record.Exception(() => ShardRingReaderTests.Read(spec));

        Assert.Equal(
            algorithm == PlacementAlgorithm.Hybrid ? null : true, refusal?.Message.Contains("Only Hybrid can place by load"));
    });

    private void TurnOn() =>
        Cluster.Patch(ApiKind.ShardRing, "kv", new { spec = new { placement = new { loadAware = LoadAware } } });
}
