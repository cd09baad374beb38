using RingOperator.Routing.Reports;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Node)]
public sealed class StickySessionTests(ITestOutputHelper output)
{
    /// <summary>Their keys are random. With this many, the share of a new pod is within its range by seven deviations.</summary>
    private const int Sessions = 1000;

    [Fact]
    public Task An_unmodified_server_keeps_every_session_when_a_pod_joins_which_gets_its_share_of_new_ones() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var ring = await new KvExample { Variant = "sticky-sessions" }.DeployAsync(sandbox);
            await ring.SettledAsync(3);
            var service = await KvExample.AddressAsync(sandbox);

            // A new connection each time, so that the Service picks any pod.
            using var client = new HttpClient(
                new SocketsHttpHandler { UseCookies = false, UseProxy = false, PooledConnectionLifetime = TimeSpan.Zero });
            var cookies = new string?[Sessions];
            async Task<List<string>> AskAsync()
            {
                var pods = new List<string>();
                for (var session = 0; session < Sessions; session++)
                {
                    using var response = await client.SendAsync(new(HttpMethod.Get, new Uri(service, "/pod"))
                    {
                        Headers = { { "Cookie", $"theme=dark; {cookies[session]}" } },
                    });
                    pods.Add(await response.EnsureSuccessStatusCode().Content.ReadAsStringAsync());
                    Assert.Equal(cookies[session] is null, response.Headers.TryGetValues("Set-Cookie", out var set));
                    cookies[session] ??= set!.Single().Split(';')[0];
                }

                return pods;
            }

            var before = await AskAsync();
            Assert.Equal(["kv-0", "kv-1", "kv-2"], before.Distinct().Order());
            Assert.Equal(before, await AskAsync());

            await ring.ScaleAsync(4);
            var table = await ring.SettledAsync(4);
            await Task.WhenAll((await sandbox.PodsAsync()).Select(pod => Eventually.ReadAsync(
                $"{pod.Metadata.Name} to have the table",
                () => sandbox.KubectlAsync(
                    "get",
                    "--raw",
                    $"/api/v1/namespaces/{sandbox.Name}/pods/{pod.Metadata.Name}:{SidecarApi.AdminPort}/proxy/readyz"),
                readiness => readiness.Contains($"\"generation\":{table.Generation},"))));

            Assert.Equal(before, await AskAsync());

            Array.Clear(cookies);
            Assert.InRange((await AskAsync()).Count(pod => pod == "kv-3"), Sessions * 0.15, Sessions * 0.35);
        });
}
