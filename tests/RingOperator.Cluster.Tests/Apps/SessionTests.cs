using k8s.Models;
using RingOperator.Examples.Tests;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>tests/node/session-server.ts, put on a ring with nothing but <c>ringctl inject --driver None</c>.</summary>
[Trait(TestCluster.Trait, TestCluster.Apps)]
public sealed class SessionTests(ITestOutputHelper output)
{
    private const int Visitors = 60;

    /// <summary>Longer than a terminating pod keeps idle sessions by default, and shorter than it keeps busy ones.</summary>
    private static readonly TimeSpan IntoTheScaleDown = TimeSpan.FromSeconds(45);

    /// <summary>The counter's image lends its Node.js, and every sealed node sees the repository.</summary>
    private static readonly string Manifests = $$$"""
        apiVersion: v1
        kind: Service
        metadata: {name: site}
        spec:
          selector: {app: site}
          ports: [{name: http, port: 80, targetPort: 8080}]
        ---
        apiVersion: apps/v1
        kind: Deployment
        metadata: {name: site}
        spec:
          replicas: 4
          selector: {matchLabels: {app: site}}
          template:
            metadata: {labels: {app: site}}
            spec:
              containers:
                - name: site
                  image: localhost/ring-counter:{{{typeof(Cli.Ringctl).Assembly.GetName().Version!.ToString(3)}}}
                  args: [/site/session-server.ts]
                  ports: [{containerPort: 8080}]
                  volumeMounts: [{name: site, mountPath: /site, readOnly: true}]
              volumes: [{name: site, hostPath: {path: {{{Programs.PathOf("tests/node")}}} }}]
        """;

    [Fact]
    public Task Express_session_and_socket_io_keep_every_session_when_settled_and_through_a_scale_down() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var file = Path.Combine(sandbox.Folder, "site.yaml");
            await File.WriteAllTextAsync(file, Manifests);
            await sandbox.ApplyAsync(await Command.OutputAsync(
                "dotnet", [typeof(Cli.Ringctl).Assembly.Location, "inject", "-f", file, "--driver", "None"]));
            var ring = new Ring(sandbox, "site");
            await ring.SettledAsync(4);
            var service = await KvExample.AddressAsync(sandbox, "site");
            var pods = (await sandbox.PodsAsync()).Select(pod => pod.Name()).ToList();

            await AssertKeptAsync("on a settled ring", await StartAsync(), pods);

            var earlier = await StartAsync();
            await ring.ScaleAsync(2);
            var leaving = await Eventually.ReadAsync(
                "two pods to be terminating",
                async () => (await sandbox.PodsAsync()).Where(pod => pod.DeletionTimestamp() is not null).ToList(),
                terminating => terminating.Count == 2);
            var outlasted = Task.Delay(IntoTheScaleDown);
            var later = await StartAsync();
            await outlasted;
            await AssertKeptAsync("from before the scale-down", earlier, pods);

            await Task.WhenAll(leaving.Select(sandbox.GoneAsync));
            await ring.SettledAsync(2);
            await AssertKeptAsync("begun during the scale-down", later, pods.Except(leaving.Select(pod => pod.Name())));

            async Task<Clients<Visiting>> StartAsync()
            {
                var visitors = sandbox.Own(Clients.Visitors(service, Visitors));
                await visitors.ReadyAsync();
                return visitors;
            }

            async Task AssertKeptAsync(string which, Clients<Visiting> visitors, IEnumerable<string> on)
            {
                var sessions = (await visitors.FinishAsync()).Sessions;
                sandbox.Say($"{sessions.Count(each => each.Lost is null)} of {sessions.Length} sessions {which} were kept, " +
                    $"over {sessions.Sum(each => each.Visits)} visits.");
                Expect.None($"lost sessions {which}", sessions.Where(each => each.Lost is not null));
                Assert.All(
                    sessions.GroupBy(each => each.Kind),
                    ofKind => Assert.Equal(on.Order(), ofKind.Select(each => each.Pod).Distinct().Order()));
            }
        });
}
