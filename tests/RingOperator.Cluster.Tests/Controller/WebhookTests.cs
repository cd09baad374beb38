using k8s;
using k8s.Models;
using RingOperator.Controller.Admission;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>The webhook and the budget before a real API server. The ring is stalled, so it spares no pod.</summary>
[Trait(TestCluster.Trait, TestCluster.NoNode)]
public sealed class WebhookTests(ITestOutputHelper output)
{
    private const string Refusal = "The ShardRing kv cannot spare";

    [Fact]
    public Task Evictions_and_rollouts_wait_while_dry_runs_start_nothing_and_a_persons_delete_passes() =>
        NoNode.RunAsync(output, async (sandbox, replica) =>
        {
            var ring = await AddGuardedRingAsync(sandbox, replica);
            Assert.Null((await PodAsync(sandbox, "kv-0")).GetAnnotation(ShardRingApi.RemovalRequestedAnnotation));

            Assert.Matches($"TooManyRequests.*{Refusal} kv-0", (await EvictAsync(sandbox, "kv-0")).Errors);
            await Eventually.ReadAsync("a hold", ring.ReadAsync, state => state.Status.Holds is [{ By: "Eviction" }]);
            Assert.Equal("0", await BudgetAsync(sandbox, "spec.maxUnavailable"));

            await sandbox.KubectlAsync("rollout", "restart", "statefulset/kv");
            await Eventually.ReadAsync(
                "the rollout's hold", ring.ReadAsync, state => state.Status.Holds is [_, { Pod: "kv-2", By: "Controller" }]);

            await DeleteAsync(sandbox, "kv-1");
            await ring.PatchAsync("{disruptions: {guard: false}}");
            await sandbox.KubectlAsync("rollout", "status", "statefulset/kv", "--timeout=2m");
            await Eventually.ReadAsync("no holds", ring.ReadAsync, state => state.Status.Holds is null);
            Assert.Equal("", await sandbox.KubectlAsync("get", "poddisruptionbudgets", "-oname"));
        });

    [Fact]
    public Task With_the_operator_down_other_pods_go_a_ring_loses_one_and_its_rollout_pauses() =>
        NoNode.RunAsync(output, async (sandbox, replica) =>
        {
            await sandbox.AddStatefulSetAsync("bystander", 1);
            await AddGuardedRingAsync(sandbox, replica);
            await Eventually.ReadAsync(
                "the budget to allow one", () => BudgetAsync(sandbox, "status.disruptionsAllowed"), allowed => allowed == "1");
            await replica.StopAsync();

            Assert.Equal(0, (await EvictAsync(sandbox, "bystander-0")).ExitCode);
            Assert.Equal(0, (await EvictAsync(sandbox, "kv-0")).ExitCode);
            Assert.Contains("disruption budget", (await EvictAsync(sandbox, "kv-1")).Errors);

            await sandbox.KubectlAsync("rollout", "restart", "statefulset/kv");
            await Eventually.ReadAsync(
                "the controller's delete to fail",
                () => sandbox.KubectlAsync("get", "events", "--field-selector=reason=FailedDelete"),
                events => events.Contains("rollouts.ringoperator.dev"));
            await DeleteAsync(sandbox, "kv-1");
            await sandbox.KubectlAsync("label", "pod", "--all", $"{ShardRingApi.GuardedLabel}-");
            await sandbox.KubectlAsync("rollout", "status", "statefulset/kv", "--timeout=2m");
        });

    /// <summary>Ends once the API server asks this replica, and no other, about the three pods of a stalled ring.</summary>
    private static async Task<Ring> AddGuardedRingAsync(Sandbox sandbox, LocalOperator replica)
    {
        // The releases of earlier tests have left theirs, which nothing answers.
        const string Kind = "validatingwebhookconfigurations";
        var release = LocalOperator.ReleaseOf(sandbox);
        await sandbox.KubectlAsync(
            "delete", Kind, $"--selector=app.kubernetes.io/name=ring-operator,app.kubernetes.io/instance!={release}");
        var client = $"{{url: 'https://127.0.0.1:{replica.WebhookPort}{WebhookServer.Path}', service: null}}";
        await sandbox.KubectlAsync("patch", Kind, release, "--patch=webhooks: ["
            + $"{{name: evictions.ringoperator.dev, clientConfig: {client}}}, "
            + $"{{name: rollouts.ringoperator.dev, clientConfig: {client}}}]");

        await sandbox.AddStatefulSetAsync("kv", 3);
        await sandbox.KubectlAsync("rollout", "status", "statefulset/kv", "--timeout=2m");
        await sandbox.ApplyAsync("""
            apiVersion: ringoperator.dev/v1alpha1
            kind: ShardRing
            metadata: {name: kv}
            spec: {workloadRef: {kind: StatefulSet, name: kv}, handoff: {driver: None}}
            """);
        var ring = new Ring(sandbox, "kv");

        // A ring holds no removal before it has a table. These pods have no sidecars, so it gets one under the driver None.
        await ring.SettledAsync(3);
        await ring.PatchAsync("{handoff: {driver: Http}}");
        await Eventually.ReadAsync("a budget", () => BudgetAsync(sandbox, "spec.maxUnavailable"), most => most == "1");
        await ring.PatchAsync("{placement: {loadBoundPercent: 125}}");
        await Eventually.ReadAsync("a stall", ring.ReadAsync, state => state.Status[Condition.Stalled]?.Reason == "InvalidSpec");
        await Eventually.ReadAsync(
            "a dry run's refusal", () => EvictAsync(sandbox, "kv-0", dryRun: true), result => result.Errors.Contains(Refusal));
        return ring;
    }

    /// <summary>By UID, since kubectl's own wait misses the end of a pod whose successor is there at once.</summary>
    private static async Task DeleteAsync(Sandbox sandbox, string name)
    {
        var uid = (await PodAsync(sandbox, name)).Uid();
        await sandbox.KubectlAsync("delete", "pod", name, "--wait=false");
        await Eventually.ReadAsync($"{name} to be gone", sandbox.PodsAsync, pods => pods.All(pod => pod.Uid() != uid));
    }

    private static Task<V1Pod> PodAsync(Sandbox sandbox, string name) =>
        sandbox.Api.CoreV1.ReadNamespacedPodAsync(name, sandbox.Name);

    private static Task<string> BudgetAsync(Sandbox sandbox, string field) =>
        sandbox.KubectlAsync("get", "poddisruptionbudgets", $"-ojsonpath={{.items[*].{field}}}");

    private static Task<Command> EvictAsync(Sandbox sandbox, string pod, bool dryRun = false) => Command.RunAsync(
        "kubectl",
        ["create", "--raw", $"/api/v1/namespaces/{sandbox.Name}/pods/{pod}/eviction", "-f", "-"],
        $$"""
        {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": "{{pod}}"},
         "deleteOptions": {"dryRun": [{{(dryRun ? "\"All\"" : "")}}]} }
        """);
}
