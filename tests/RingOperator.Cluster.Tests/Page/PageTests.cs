using System.Runtime.CompilerServices;
using k8s;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.NoNode)]
public sealed class PageTests(ITestOutputHelper output)
{
    private readonly Uri _address = new($"http://127.0.0.1:{LocalOperator.FreePort()}/");

    [Fact]
    public Task The_page_follows_a_ring_and_outlives_its_operator() => RunAsync(async (sandbox, first, tab) =>
    {
        var ring = await sandbox.AddSettledRingAsync("kv", 2);
        await tab.Page.GoToAsync($"{_address}#{sandbox.Name}/kv");
        await tab.ShowsAsync("#members tbody td:nth-child(4)", "50.0%", "50.0%");

        await ring.ScaleAsync(4);
        var members = (await ring.SettledAsync(4)).Members.OrderBy(member => (member.Zone, member.Name)).ToList();
        await tab.ShowsAsync(
            "#members tbody tr", [.. members.Select(member => $"{member.Name} | {member.Zone} | Active | 25.0% | 128 |  | 128")]);
        await tab.ShowsAsync(".member text", [.. members.Select(member => member.Name)]);
        await tab.ShowsAsync(".zone-arc text", FakeKubelet.Zones);
        await tab.ShowsAsync("#connection, #heading .state", "Live", "Ready");
        Assert.Empty(tab.Errors);

        Assert.Equal(0, await first.StopAsync());
        await tab.ShowsAsync("#connection", "Disconnected");
        Assert.Contains("does not answer", Assert.Single(await tab.TextsAsync("#notice")));
        Assert.Equal(4, (await tab.TextsAsync(".member")).Length);

        await ring.ScaleAsync(1);
        await StartOperatorAsync(sandbox, "operator-b");
        await tab.ShowsAsync("#connection, #notice, .member text", "Live", "kv-0");
        Assert.Single(tab.Requests, request => request.AbsolutePath == "/");
        Assert.All(tab.Errors, error => Assert.StartsWith("Failed to load resource: net::ERR_", error));
    });

    [Fact]
    public Task The_page_draws_moves_and_shows_markup_as_text() => RunAsync(async (sandbox, _, tab) =>
    {
        // Kubernetes allows no markup in a pod's name or a label, but whoever writes a table can put it there.
        // The operator leaves this one alone, since its ring has no workload.
        const string Name = "<img src=x>", Zone = "<b>west</b>", Workload = "<i>absent";
        var why = await (await sandbox.AddRingAsync("kv", $"'{Workload}'")).StalledAsync();
        await WriteTableAsync(sandbox, new(
            $"{sandbox.Name}/kv", generation: 1, KeyHash.Xxh3, slots: 4,
            [new("kv-0", Zone: "east", State: MemberState.Draining), new(Name, Zone: Zone)],
            owners: [[0], [0], [0], [1]], epochs: [1, 1, 1, 1],
            moves: [new("m", new(0, 1), Source: 0, Target: 1, Promote: true, Leaves: 0)]));
        await tab.Page.SetViewportAsync(new() { Width = 360, Height = 740 });
        await tab.Page.GoToAsync($"{_address}#{sandbox.Name}/other");
        await tab.ShowsAsync("#absent", $"This operator sees no ring {sandbox.Name}/other.");

        await tab.Page.TypeAsync("#ring-filter", sandbox.Name);
        await tab.Page.Keyboard.PressAsync("Tab");
        await tab.Page.Keyboard.PressAsync("Enter");

        await tab.ShowsAsync(
            "#members tbody tr", "kv-0 | east | Draining | 75.0% | 3 | −2 | 3", $"{Name} | {Zone} | Active | 25.0% | 1 | +2 | 1");
        await tab.ShowsAsync("#moves tbody tr", $"kv-0 | {Name} | new primary | 2 | ");
        await tab.ShowsAsync(".flow", $"kv-0 to {Name}: 2 vnodes");
        await tab.ShowsAsync("#drawing text", Zone, "east", Name, "kv-0");
        await tab.ShowsAsync(".message", why);
        Assert.Contains(Workload, why);
        Assert.Empty(await tab.TextsAsync("main img, main i, #placement b"));
        Assert.Equal(360, await tab.Page.EvaluateExpressionAsync<int>(
            "Math.max(document.documentElement.scrollWidth, document.querySelector('main').scrollWidth)"));

        await tab.Page.TypeAsync("#member-filter", "draining");
        await tab.ShowsAsync("#members tbody th", "kv-0");
        Assert.Empty(tab.Errors);
    });

    private static Task<k8s.Models.V1ConfigMap> WriteTableAsync(Sandbox sandbox, RoutingTable table)
    {
        var content = TableConfigMap.From(table);
        return sandbox.Api.CoreV1.CreateNamespacedConfigMapAsync(
            new()
            {
                Metadata = new()
                {
                    Name = TableConfigMap.NameFor("kv"),
                    Labels = new Dictionary<string, string> { [ShardRingApi.RingLabel] = "kv" },
                    Annotations = new Dictionary<string, string> { [TableConfigMap.DigestAnnotation] = content.Digest! },
                },
                Data = new Dictionary<string, string> { [TableConfigMap.TextKey] = content.Text! },
            },
            sandbox.Name);
    }

    private Task<LocalOperator> StartOperatorAsync(Sandbox sandbox, string identity) =>
        LocalOperator.StartAsync(sandbox, identity, $"--page-port={_address.Port}");

    /// <summary>Runs a test, which also fails if the page asked any other origin for anything.</summary>
    private Task RunAsync(Func<Sandbox, LocalOperator, Tab, Task> test, [CallerMemberName] string name = "") =>
        Sandbox.RunAsync(TestCluster.NoNode, output, name, async sandbox =>
        {
            await Task.WhenAll(LocalOperator.InstallChartAsync(sandbox), FakeKubelet.StartAsync(sandbox));
            var running = await StartOperatorAsync(sandbox, "operator-a");
            var tab = await Tab.StartAsync(sandbox);
            await test(sandbox, running, tab);
            Assert.Contains(new Uri(_address, "api/rings"), tab.Requests);
            Assert.All(tab.Requests, request => Assert.True(_address.IsBaseOf(request), $"The page asked for {request}."));
        });
}
