using RingOperator.Controller.Resources;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>Every other test shows that the chart grants enough. These show where its grants end.</summary>
[Trait(TestCluster.Trait, TestCluster.NoNode)]
public sealed class RbacTests(ITestOutputHelper output)
{
    [Fact]
    public Task The_operator_may_not_read_secrets_or_create_pods() => NoNode.RunAsync(output, async (sandbox, _) =>
    {
        string[] allowed =
        [
            "patch pods", "delete pods", "patch pods --subresource=status", "get persistentvolumeclaims",
            "delete poddisruptionbudgets", $"patch validatingwebhookconfigurations/{LocalOperator.ReleaseOf(sandbox)}",
        ];
        foreach (var action in allowed)
        {
            Assert.True(await MayAsync(sandbox, $"{action} -n default"), action);
        }

        string[] refused =
        [
            "get secrets", "create pods", "delete statefulsets", "delete configmaps", "patch nodes",
            "update leases/another", "create leases -n default", "delete persistentvolumeclaims",
            "patch validatingwebhookconfigurations/another", "list validatingwebhookconfigurations",
            "create validatingwebhookconfigurations",
        ];
        foreach (var action in refused)
        {
            Assert.False(await MayAsync(sandbox, action), action);
        }
    });

    [Fact]
    public Task With_a_list_of_namespaces_the_operator_works_on_Roles_alone_and_takes_zones_from_pods() =>
        Sandbox.RunAsync(TestCluster.NoNode, output, nameof(RbacTests), async sandbox =>
        {
            await LocalOperator.InstallChartAsync(sandbox, $"watchNamespaces={{{sandbox.Name}}}");
            await FakeKubelet.StartAsync(sandbox);
            await Task.WhenAll(LocalOperator.StartAsync(sandbox, "operator-a"), sandbox.AddStatefulSetAsync("kv", 2));
            var ring = await sandbox.AddRingAsync("kv", "kv", "replicas: 2", "placement: {replicationFactor: 2}");

            Assert.All((await ring.SettledAsync(2)).Members, member => Assert.Null(member.Zone));
            Assert.Equal("ZonesUnknown", (await ring.ReadAsync()).Status[Condition.Degraded]!.Reason);

            await sandbox.KubectlAsync("label", "pod", "kv-0", $"{FakeKubelet.ZoneLabel}=east");
            await sandbox.KubectlAsync("label", "pod", "kv-1", $"{FakeKubelet.ZoneLabel}=west");
            await Eventually.ReadAsync("the zones to be known", ring.ReadAsync, state => !state.Is(Condition.Degraded));
            Assert.Equal(["east", "west"], (await ring.TableAsync()).Members.Select(member => member.Zone).Order());

            var release = LocalOperator.ReleaseOf(sandbox);
            Assert.DoesNotContain(release, await sandbox.KubectlAsync("get", "clusterroles,clusterrolebindings", "-oname"));
            Assert.True(await MayAsync(sandbox, "list configmaps"));
            Assert.False(await MayAsync(sandbox, "list configmaps -n default"));
            Assert.False(await MayAsync(sandbox, "list nodes"));

            // The sandbox looks for refusals in its own namespace only.
            var requests = (await TestCluster.AuditAsync())
                .Where(request => request.User.EndsWith($":{release}", StringComparison.Ordinal));
            Assert.Equal([(sandbox.Name, false)], requests.Select(request => (request.Namespace, request.Forbidden)).Distinct());
        });

    private static async Task<bool> MayAsync(Sandbox sandbox, string action)
    {
        var account = $"system:serviceaccount:{sandbox.Name}:{LocalOperator.ReleaseOf(sandbox)}";
        var answer = await Command.RunAsync(
            "kubectl", ["-n", sandbox.Name, "auth", "can-i", $"--as={account}", .. action.Split(' ')]);
        Assert.Matches("^(yes|no)", answer.Output);
        return answer.ExitCode == 0;
    }
}
