using System.Collections.Immutable;
using System.Net.Http.Json;
using System.Text.Json.Nodes;
using RingOperator.Cluster.Tests;
using RingOperator.Controller.Kubernetes;
using RingOperator.InMemory.Api;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Benchmarks;

/// <summary>
/// One hop through nginx, through a router, and through a member to its app. The proxy under test has core 1 to itself; wrk
/// and the backend share core 0. The proxies take turns, so that a slow minute of the machine falls on all of them.
/// </summary>
internal static class ProxyRows
{
    private const int Rounds = 5;
    private const int Vnodes = 512;

    private static readonly Wrk Load = new(Connections: 64, Keys: 10_000);

    /// <param name="program">The sidecar, built as in its image.</param>
    public static async Task<List<Row>> MeasureAsync(string program)
    {
        var folder = Directory.CreateTempSubdirectory("ring-bench-");
        try
        {
            return await MeasureAsync(program, folder);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static async Task<List<Row>> MeasureAsync(string program, DirectoryInfo folder)
    {
        var ports = Server.FreePorts(8);
        string[] backends = [.. ports[..3].Select(port => $"127.0.0.1:{port}")];
        using var backend = await Server.StartNginxAsync(folder, core: 0, ports[0], $$"""
            server { {{string.Concat(backends.Select(address => $"listen {address}; "))}} return 200 {{new string('x', 64)}}; }
            """);
        using var nginx = await Server.StartNginxAsync(folder, core: 1, ports[3], $$"""
            upstream ring {
              hash $uri consistent;
              {{string.Concat(backends.Select(address => $"server {address}; "))}}
              keepalive 256;
              keepalive_requests 1000000000;
            }
            server {
              listen 127.0.0.1:{{ports[3]}};
              location / { proxy_pass http://ring; proxy_http_version 1.1; proxy_set_header Connection ""; }
            }
            """);

        var store = new ObjectStore();
        await using var api = await ApiEndpoint.StartAsync(store);
        using var router = await StartSidecarAsync("routed", ports[4], ports[5]);
        using var member = await StartSidecarAsync(
            "served", ports[6], ports[7], $"--app={backend.Address}", $"--state-dir={folder}", "--pod-name=kv-0", "--pod-uid=0");
        Publish(store, "routed", [.. backends.Select((address, index) => new Member($"kv-{index}", $"{index}", address))]);
        Publish(store, "served", [new("kv-0", "0") { Incarnation = await IncarnationAtAsync(ports[7]) }]);

        var runs = await TakeTurnsAsync(nginx, router, member);
        return
        [
            .. Compare("a router's hop", runs[router], runs[nginx]),
            .. Compare("a member's hop to its app", runs[member], runs[nginx]),
            Row.Under(50, new[] { router, member }.Max(each => ProcessUse.PeakMegabytes(each.Id)),
                " MB", "sidecar under that load"),
        ];

        Task<Server> StartSidecarAsync(string ring, int proxy, int admin, params string[] more) => Server.StartAsync(
            core: 1,
            proxy,
            [
                program, $"--ring={ring}", "--namespace=default", $"--api-server={api.Address}", "--key=path:/kv/{key}",
                "--bind=127.0.0.1", $"--proxy-port={proxy}", $"--admin-port={admin}", "--peer-port=0", "--replicas-port=0",
                "--log-level=Error", .. more,
            ]);
    }

    private static async Task<Dictionary<Server, List<Traffic>>> TakeTurnsAsync(params Server[] proxies)
    {
        var runs = proxies.ToDictionary(proxy => proxy, _ => new List<Traffic>());
        for (var round = 0; round < Rounds; round++)
        {
            foreach (var proxy in proxies)
            {
                var run = await Load.RunAsync(proxy.Address, seconds: 4);
                Progress.Log.WriteLine($"{proxy.Address}: {run}");
                runs[proxy].Add(run.Failed == 0 ? run : throw new InvalidOperationException($"{run.Failed} requests failed."));
            }
        }

        return runs;
    }

    private static Row[] Compare(string work, List<Traffic> ours, List<Traffic> nginx)
    {
        var (rate, peerRate) = (ours.Select(run => run.PerSecond).Median(), nginx.Select(run => run.PerSecond).Median());
        var (p99, peerP99) = (ours.Select(run => run.P99).Median(), nginx.Select(run => run.P99).Median());
        return
        [
            Row.AtLeast(0.8, rate / peerRate, $"{work}: requests a second", $"{rate:N0}", $"nginx {peerRate:N0}"),
            Row.AtMost(2, p99 / peerP99, "its p99", $"{p99:F2} ms", $"nginx {peerP99:F2} ms"),
        ];
    }

    private static async Task<Incarnation> IncarnationAtAsync(int adminPort)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        var report = await Eventually.ReadAsync(
            "the member to offer itself",
            () => http.GetFromJsonAsync($"http://127.0.0.1:{adminPort}{SidecarApi.ReportPath}", ReportJson.Default.MemberReport),
            report => report!.Incarnation is not null);
        return report!.Incarnation!;
    }

    private static void Publish(ObjectStore store, string ring, ImmutableArray<Member> members)
    {
        var owners = Enumerable.Range(0, Vnodes).Select(vnode => ImmutableArray.Create(vnode % members.Length));
        var content = TableConfigMap.From(
            new($"default/{ring}", 1, KeyHash.Xxh3, 16384, members, [.. owners], [.. new long[Vnodes]], []));
        var map = ApiKind.ConfigMap.New(new("default", TableConfigMap.NameFor(ring)));
        map["metadata"]!["annotations"] = new JsonObject { [TableConfigMap.DigestAnnotation] = content.Digest };
        map["data"] = new JsonObject { [TableConfigMap.TextKey] = content.Text };
        store.Create(ApiKind.ConfigMap, map);
    }
}
