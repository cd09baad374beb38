using System.Text.Json;
using Microsoft.AspNetCore.Http;
using RingOperator.Controller.Hosting;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.InMemory;
using RingOperator.InMemory.Api;

namespace RingOperator.Cli.Tests;

public sealed class DrainTests
{
    [Fact]
    public async Task A_drain_that_is_stuck_says_why_and_ends_once_the_app_is_mended()
    {
        await using var cluster = await InMemoryCluster.StartAsync();
        await using var ringOperator = ControllerHost.Build(InMemoryCluster.OperatorAt(cluster.Api, "a"));
        using var shell = Scene.ShellFor(cluster.Api);
        await ringOperator.StartAsync();
        cluster.CreateStatefulSet("kv", replicas: 2, ring: "kv");
        cluster.Store.Create(ApiKind.ShardRing, ObjectStore.Merge(ApiKind.ShardRing.New(Scene.Key("kv")), Scene.Yaml(
            "spec: {workloadRef: {kind: StatefulSet, name: kv}, replicas: 2, placement: {vnodesPerMember: 2}, "
            + "handoff: {interval: 0s}}")));
        Assert.Equal((0, "shardring/kv resumed (no change)"), await RunAsync("resume kv --timeout 2m"));
        cluster.Tap = (_, context, next) => context.Request.Path == "/_ring/import" ? FailAsync(context) : next(context);

        Assert.Equal((0, "pod/kv-1 draining"), await RunAsync("drain kv kv-1"));
        using var limit = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        while (cluster.Ring("kv").Status[Condition.Ready]!.Reason != "MoveFailing")
        {
            await Task.Delay(20, limit.Token);
        }

        var (_, status) = await RunAsync("status --sidecar-timeout 2m");
        Assert.Matches(@"MoveFailing: .* from kv-1 to kv-0 .*disk full.*\n  fix: Read `kubectl logs kv-1 ", status);
        Assert.Matches(
            @"2 moves in flight, time left unknown\n  kv-1 -> kv-0: 2 moves for \w+, failed \d+ times?: .*disk full", status);
        Assert.Matches(@"kv-1 +- +Draining .* 0/s +[1-9]\d* +.*drain asked, sends 2", status);

        cluster.Tap = null;
        Assert.Equal((0, "pod/kv-1 drained (no change)"), await RunAsync("drain kv-1 --timeout 2m"));
        Assert.All(cluster.Table("kv")!.Owners, owners => Assert.Equal(0, Assert.Single(owners)));
        Assert.Equal((0, "pod/kv-1 undrained"), await RunAsync("undrain pod/kv-1 --timeout 2m"));
        Assert.Equal(2, cluster.Table("kv")!.Owners.Count(owners => owners[0] == 1));
        await ringOperator.StopAsync();

        async Task<(int, string)> RunAsync(string line) =>
            await shell.Run(line) is var (code, output, _) ? (code, output) : default;

        static Task FailAsync(HttpContext context)
        {
            context.Response.StatusCode = StatusCodes.Status507InsufficientStorage;
            return context.Response.WriteAsync("disk full");
        }
    }

    [Theory]
    [InlineData("drain kv kv-0 web-0", "web-0 is not a pod of the ring kv. Its pods are kv-0, kv-1, kv-2.")]
    [InlineData("drain kv kv-job", "kv-job is not a pod of the ring kv. Its pods are kv-0, kv-1, kv-2.")]
    [InlineData("undrain web-0", "web-0 is not a pod of any ring in the namespace default.")]
    [InlineData("drain vk kv-0", "There is no ring vk in the namespace default. It has kv.")]
    [InlineData("drain kv", "kv is a ring. Name its pods: ringctl drain kv POD...")]
    [InlineData("drain kv-0 kv-1", "kv-0, kv-1 cannot drain: the ring needs 2 members for its copies, and 1 would remain.")]
    [InlineData("drain kv-0 --timeout 5", "--timeout is '5'; it must be a duration like 90s")]
    public async Task A_drain_that_is_refused_changes_no_pod(string line, string message)
    {
        await using var scene = await Scene.StartAsync(copies: 2);
        scene.Add(ApiKind.Pod, "web-0", "{}");
        scene.Add(ApiKind.Pod, "kv-job",
            "metadata: {labels: {app.kubernetes.io/name: kv}, ownerReferences: [{kind: Job, controller: true}]}");

        Assert.Contains(message, await scene.Shell.Refusal(line));
        Assert.DoesNotContain(scene.Requests, request => request.IsWrite);
    }

    [Fact]
    public async Task A_wait_that_runs_out_says_so_and_leaves_the_change_in_place()
    {
        await using var scene = await Scene.StartAsync();
        await scene.Shell.Output("suspend kv");

        var (code, output, errors) = await scene.Shell.Run("drain kv-2 --timeout 1ms -o json");

        Assert.Equal((4, "draining"), (code, JsonElement.Parse(output)[0].Text("result")));
        Assert.StartsWith("warning: The ring is suspended, so nothing moves until `ringctl resume kv -n default`.", errors);
        Assert.EndsWith("The change stands; `ringctl status kv -n default` says why.", errors);
        Assert.True(PodView.From(scene.Store.Get(ApiKind.Pod, Scene.Key("kv-2"))!.Value).Pod.Drain);
    }
}
