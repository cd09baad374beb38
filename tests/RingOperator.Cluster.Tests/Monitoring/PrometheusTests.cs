using System.Net;
using System.Text.Json;
using System.Text.RegularExpressions;
using k8s;
using k8s.Models;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Node)]
public sealed class PrometheusTests(ITestOutputHelper output)
{
    private static readonly string Dashboard = File.ReadAllText(Path.Combine(Prometheus.Files, "dashboard.json"));

    [Fact]
    public Task Prometheus_watches_a_ring_scale_and_every_panel_and_rule_works() => Sandbox.RunAsync(output, async sandbox =>
    {
        var began = DateTimeOffset.UtcNow;
        var ring = await new KvExample { Replicas = 2 }.DeployAsync(sandbox);
        var operators = (await sandbox.Api.CoreV1.ListNamespacedPodAsync(Sandbox.OperatorNamespace)).Items;
        ScrapedPod[] pods =
        [
            .. operators.Where(pod => pod.DeletionTimestamp() is null).Select(pod => new ScrapedPod(pod.Namespace(), pod.Name())),
            .. Enumerable.Range(0, 3).Select(ordinal => new ScrapedPod(sandbox.Name, $"kv-{ordinal}")),
        ];
        var prometheus = await Prometheus.StartAsync(sandbox, pods);
        var mine = $"namespace=\"{sandbox.Name}\", ring=\"kv\"";
        var before = await ring.SettledAsync(2);
        var load = await Load.StartAsync(sandbox, keys: 500);
        await ReachesAsync($"count(ringoperator_sidecar_slots{{{mine}, role=\"primary\"}})", 2);
        await ReachesAsync($"ringoperator_ring_table_generation{{{mine}}} >= bool {before.Generation}", 1);
        var commits = $"ringoperator_ring_moves_total{{{mine}, outcome=\"committed\"}}";
        var earlier = Assert.Single(await prometheus.QueryAsync(commits));

        var held = HaveOneRequestHeldAsync(prometheus.ApiProxy, sandbox, before);
        await ring.ScaleAsync(3);
        var table = await ring.SettledAsync(3);
        var operations = await load.FinishAsync();
        await held;

        // What Prometheus has must agree with what the clients and the table say.
        var moved = table.Owners.Count(owners => table.Members[owners[0]].Name == "kv-2");
        await ReachesAsync(
            $"sum(ringoperator_sidecar_requests_total{{{mine}, outcome=~\"served|failed\"}})", operations.Count + 1);
        await ReachesAsync($"sum(ringoperator_sidecar_slots{{{mine}, pod=\"kv-2\"}})", moved * table.SlotsPerVnode());
        await ReachesAsync(commits, earlier + moved);
        await ReachesAsync($"ringoperator_ring_fullest_member_ratio{{{mine}}}", 1);
        await ReachesAsync("sum(up)", pods.Length);
        await ReachesAsync("count(rate(ringoperator_sidecar_hold_seconds_count[15s])) > bool 0", 1);

        foreach (var pod in pods)
        {
            await Command.OutputAsync("promtool", ["check", "metrics"], await sandbox.KubectlAsync("get", "--raw", pod.Path));
        }

        await AssertRulesWorkAsync(prometheus);
        await AssertDashboardWorksAsync(prometheus, sandbox, began);

        Task ReachesAsync(string query, double value) => Eventually.ReadAsync(
            $"{query} to be {value}",
            async () => string.Join(' ', await prometheus.QueryAsync(query)),
            values => values == $"{value}");
    });

    /// <summary>
    /// Cutovers are so short that no request of the load need meet one. This one waits for a table that never comes, and fails.
    /// </summary>
    private static async Task HaveOneRequestHeldAsync(string api, Sandbox sandbox, RoutingTable table)
    {
        var other = table.Members.Single(member => member != table.PrimaryOf(table.SlotOf("held")));
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false })
        {
            DefaultRequestHeaders = { { "Ring-Target", other.Uid }, { "Ring-Hops", "1" }, { "Ring-Generation", "1000000" } },
        };
        using var answer =
            await client.GetAsync($"http://{api}/api/v1/namespaces/{sandbox.Name}/pods/{other.Name}:7400/proxy/kv/held");
        Assert.Equal(HttpStatusCode.ServiceUnavailable, answer.StatusCode);
        Assert.StartsWith("No owner of slot", await answer.Content.ReadAsStringAsync());
    }

    private static async Task AssertRulesWorkAsync(Prometheus prometheus)
    {
        var text = await File.ReadAllTextAsync(Prometheus.Rules);
        var known = (await prometheus.GetAsync("label/__name__/values")).Deserialize<string[]>()!;
        Expect.None(
            "unknown metrics", Regex.Matches(text + Dashboard, @"ringoperator_\w+").Select(name => name.Value).Except(known));

        var rules = (await prometheus.GetAsync("rules")).Items("groups").SelectMany(group => group.Items("rules")).ToList();
        Assert.Equal(Regex.Count(text, "- alert:"), rules.Count);
        Expect.None(
            "rules that fail or fire", rules.Where(rule => rule.Text("health") != "ok" || rule.Text("state") == "firing"));
    }

    /// <summary>Fills the variables in as Grafana would.</summary>
    private static async Task AssertDashboardWorksAsync(Prometheus prometheus, Sandbox sandbox, DateTimeOffset began)
    {
        var dashboard = JsonElement.Parse(
            Dashboard.Replace("$namespace", sandbox.Name).Replace("$ring", "kv").Replace("$__rate_interval", "15s"));
        foreach (var (name, value) in new[] { ("namespace", sandbox.Name), ("ring", "kv") })
        {
            var variable = dashboard.Items("templating", "list").Single(each => each.Text("name") == name);
            var call = Regex.Match(variable.Text("query")!, @"^label_values\((.*), (\w+)\)$").Groups;
            var choices = await prometheus.GetAsync($"label/{call[2]}/values?match[]={Uri.EscapeDataString(call[1].Value)}");
            Assert.Contains(value, choices.Deserialize<string[]>()!);
        }

        var queries = dashboard.Items("panels").SelectMany(panel => panel.Items("targets")).ToList();
        Assert.Equal(Regex.Count(Dashboard, "\"expr\""), queries.Count);
        foreach (var query in queries)
        {
            var values = await prometheus.QueryAsync(query.Text("expr")!, query.At("instant").Exists() ? null : began);
            Assert.True(values.Count > 0, $"No data for {query.Text("expr")}");
            sandbox.Say($"{values.Min():G4} to {values.Max():G4}: {query.Text("expr")}");
        }
    }
}
