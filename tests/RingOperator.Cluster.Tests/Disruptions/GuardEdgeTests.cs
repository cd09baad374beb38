using System.Diagnostics;
using k8s;
using k8s.Models;
using RingOperator.Cli.Diagnosis;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>What the guard must leave alone.</summary>
[Trait(TestCluster.Trait, TestCluster.Disruptions)]
public sealed class GuardEdgeTests(ITestOutputHelper output)
{
    private const string OwnBudget = "kv-guard";

    [Fact]
    public Task A_dry_run_of_an_eviction_is_refused_and_starts_nothing() => Sandbox.RunAsync(output, async sandbox =>
    {
        var ring = await new Setup { Members = 1 }.DeployAsync(sandbox);
        var before = await ring.SettledAsync(1);

        (await Evictions.TryEvictAsync(sandbox.Name, "kv-0", query: "?dryRun=All")).AssertHeld();
        (await Evictions.TryEvictAsync(sandbox.Name, "kv-0", options: """{"dryRun": ["All"]}""")).AssertHeld();

        // Several times what a real attempt takes to bring a spare pod.
        await Task.Delay(TimeSpan.FromSeconds(5));
        Assert.Null(Assert.Single(await sandbox.PodsAsync()).GetAnnotation(ShardRingApi.RemovalRequestedAnnotation));
        Assert.Null((await ring.ReadAsync()).Status.Holds);
        Assert.Equal(before.Generation, (await ring.TableAsync()).Generation);
    });

    [Fact]
    public Task A_person_deletes_a_pod_that_the_ring_will_never_spare() => Sandbox.RunAsync(output, async sandbox =>
    {
        var ring = await new Setup { Members = 2, GraceSeconds = 5, Faults = new() }.DeployAsync(sandbox);
        await ring.SettledAsync(2);
        await new Faults(Failing: "import").BefallAsync(sandbox, "kv-0");
        (await Evictions.TryEvictAsync(sandbox.Name, "kv-1")).AssertHeld();
        await Eventually.ReadAsync("the hold to show", ring.ReadAsync, now => now.Status.Holds is [{ IsGranted: false }]);
        var pod = await sandbox.PodAsync("kv-1");
        var clock = Stopwatch.StartNew();

        await sandbox.KubectlAsync("delete", "pod", "kv-1", "--wait=false");

        await sandbox.GoneAsync(pod);
        Assert.True(clock.Elapsed < TimeSpan.FromSeconds(30), $"A pod with a grace period of 5 s took {clock.Elapsed} to go.");
        await Eventually.ReadAsync("the hold to end with its pod", ring.ReadAsync, now => now.Status.Holds is null);
    });

    /// <summary>It is not the sandbox's namespace, where a sidecar that outlives its Role would fail the test.</summary>
    [Fact]
    public Task A_namespace_is_deleted_with_a_ring_in_it_that_holds_an_eviction() => Sandbox.RunAsync(output, async sandbox =>
    {
        var space = $"{sandbox.Name}-doomed";
        Task<string> KubectlAsync(params string[] arguments) => Command.OutputAsync("kubectl", ["-n", space, .. arguments]);
        var example = await KubectlAsync("kustomize", Path.Combine(TestCluster.Repository, "examples", "kv-store"));
        await KubectlAsync("create", "namespace", space);
        try
        {
            await Command.OutputAsync(
                "kubectl", ["-n", space, "apply", "-f-"], example.Replace("GracePeriodSeconds: 120", "GracePeriodSeconds: 5"));
            await KubectlAsync("wait", "shardring/kv", "--for=condition=Ready", "--timeout=3m");
            (await Evictions.TryEvictAsync(space, "kv-1")).AssertHeld();
        }
        finally
        {
            await KubectlAsync("delete", "namespace", space, "--wait=false");
        }

        var clock = Stopwatch.StartNew();
        await Eventually.ReadAsync(
            $"{space} to go", () => KubectlAsync("get", "namespace", space, "--ignore-not-found", "-oyaml"), yaml => yaml is "");
        Assert.True(clock.Elapsed < TimeSpan.FromSeconds(60), $"The namespace took {clock.Elapsed} to go.");
    });

    [Fact]
    public Task Helm_uninstalls_the_operator_and_leaves_a_ring_that_serves_and_is_not_held() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var release = await Release.BorrowAsync(sandbox);
            var ordeal = await Ordeal.StartAsync(sandbox, new());
            (await TryDeleteAsControllerAsync(sandbox, "kv-0")).AssertHeld();

            await release.UninstallAsync(limit: TimeSpan.FromSeconds(60));

            Assert.Empty(await sandbox.KubectlAsync("get", GuardChecks.Webhooks.Plural, "-l", OperatorSearch.Label, "-oname"));
            AssertAccepted(await TryDeleteAsControllerAsync(sandbox, "kv-0"));
            AssertAccepted(await Evictions.TryEvictAsync(sandbox.Name, "kv-0", "?dryRun=All"));

            await release.InstallPresentAsync();

            await ordeal.FinishAsync();
        });

    [Fact]
    public Task A_budget_of_the_users_takes_the_place_of_the_rings_own() => Sandbox.RunAsync(output, async sandbox =>
    {
        var ordeal = await Ordeal.StartAsync(sandbox, new());
        await OnlyBudgetAsync(sandbox, OwnBudget);

        await sandbox.KubectlAsync("create", "pdb", "mine", "--selector=app.kubernetes.io/name=kv", "--max-unavailable=1");

        await OnlyBudgetAsync(sandbox, "mine");
        Assert.NotEmpty(await sandbox.EvictAsync("kv-1"));
        await sandbox.KubectlAsync("delete", "pdb", "mine");
        await OnlyBudgetAsync(sandbox, OwnBudget);
        await ordeal.FinishAsync();
    });

    [Fact]
    public Task With_the_operator_down_other_pods_go_freely_and_a_ring_loses_at_most_one_member() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var release = await Release.BorrowAsync(sandbox);
            var ordeal = await Ordeal.StartAsync(sandbox, new());
            var members = await sandbox.PodsAsync();
            var image = members[0].Spec.Containers[0].Image;
            await sandbox.KubectlAsync("run", "bystander", $"--image={image}", "--image-pull-policy=Never");
            await sandbox.KubectlAsync("wait", "pod/bystander", "--for=condition=Ready", "--timeout=2m");
            await OnlyBudgetAsync(sandbox, OwnBudget);

            await release.StopAsync();

            AssertAccepted(await TryDeleteAsControllerAsync(sandbox, "bystander"));
            AssertAccepted(await Evictions.TryEvictAsync(sandbox.Name, "bystander"));
            for (var round = 0; round < 5; round++)
            {
                await Task.WhenAll(members.Select(pod => Evictions.TryEvictAsync(sandbox.Name, pod.Name())));
                await Task.Delay(TimeSpan.FromSeconds(1));
            }

            var staying = (await sandbox.PodsAsync()).Where(pod => pod.DeletionTimestamp() is null).Select(pod => pod.Uid());
            var going = members.ExceptBy(staying, pod => pod.Uid()).ToList();
            Assert.True(going.Count <= 1, $"Evictions took {string.Join(", ", going.Select(pod => pod.Name()))} at once.");

            // It is back within the grace period, so the member that was taken still hands over.
            await release.InstallPresentAsync();
            await Task.WhenAll(going.Select(sandbox.GoneAsync));
            await ordeal.FinishAsync();
        });

    [Fact]
    public Task An_HPA_never_sees_the_spare_pod() => Sandbox.RunAsync(output, async sandbox =>
    {
        // With no requests, nothing but the spare could move it from its minimum.
        var ordeal = await Ordeal.StartAsync(sandbox, new() { Members = 1 });
        await ordeal.Load.StopAsync();
        await MetricsApi.StartAsync(sandbox);
        await Autoscaler.FollowRequestsAsync(sandbox, min: 1, max: 3);
        await sandbox.KubectlAsync("wait", "hpa/kv", "--for=condition=ScalingActive", "--timeout=2m");
        HashSet<(int? Asked, int Counted, int Spare)> seen = [];

        await sandbox.KubectlAsync("rollout", "restart", "statefulset/kv");
        await Eventually.ReadAsync("a spare pod to come and go", ordeal.Ring.ReadAsync, ring =>
        {
            seen.Add((ring.Replicas, ring.Status.Replicas, ring.Status.SpareReplicas));
            return seen.Any(size => size.Spare > 0) && ring.Status.SpareReplicas == 0 && ring.Is(Condition.Ready);
        });

        Expect.None("sizes that count the spare", seen.Where(size => size is not (1, <= 1, <= 1)));
        Assert.Empty(await sandbox.KubectlAsync("get", "events", "--field-selector=reason=SuccessfulRescale", "--no-headers"));
        await ordeal.Load.MoveToAsync(await KvExample.AddressAsync(sandbox));
        await ordeal.FinishAsync();
    });

    private static void AssertAccepted(Command attempt) =>
        Assert.True(attempt.ExitCode == 0, $"`{attempt.Line}` was refused: {attempt.Errors}");

    /// <summary>A dry run of what a rollout does.</summary>
    private static Task<Command> TryDeleteAsControllerAsync(Sandbox sandbox, string pod) => Command.RunAsync("kubectl",
    [
        "-n", sandbox.Name, "delete", "pod", pod, "--dry-run=server",
        "--as=system:serviceaccount:kube-system:statefulset-controller",
    ]);

    /// <summary>Waits until Kubernetes has also counted its pods, before which it refuses every eviction.</summary>
    private static Task<string> OnlyBudgetAsync(Sandbox sandbox, string name) => Eventually.ReadAsync(
        $"{name} to be the only budget, and to know three pods",
        async () => string.Join(", ", (await sandbox.Api.PolicyV1.ListNamespacedPodDisruptionBudgetAsync(sandbox.Name)).Items
            .Select(budget => $"{budget.Name()} of {budget.Status?.ExpectedPods}")),
        budgets => budgets == $"{name} of 3");
}
