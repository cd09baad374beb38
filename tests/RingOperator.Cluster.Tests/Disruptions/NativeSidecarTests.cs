using System.Text.Json.Nodes;
using RingOperator.Injection;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Disruptions)]
public sealed class NativeSidecarTests(ITestOutputHelper output)
{
    /// <summary>A pod past its <c>activeDeadlineSeconds</c> is stopped as at a node's shutdown: by the kubelet alone.</summary>
    [Fact]
    public Task A_native_sidecar_drains_when_the_kubelet_stops_a_pod_that_nobody_deleted() =>
        Release.RunAsync(output, async sandbox =>
        {
            var ordeal = await Ordeal.StartAsync(sandbox, new() { GraceSeconds = 60, Edit = MakeNative });
            var pod = await sandbox.PodAsync("kv-1");

            await sandbox.KubectlAsync("patch", "pod", "kv-1", """--patch={"spec": {"activeDeadlineSeconds": 1}}""");

            // The StatefulSet deletes the pod only once it has failed.
            await sandbox.GoneAsync(pod);
            await ordeal.FinishAsync();
            Expect.None("pods that had not drained by then", (await ordeal.Watcher.HistoryAsync()).PodsDeletedTooSoon());
        });

    private static void MakeNative(JsonObject ring, JsonObject workload)
    {
        var pod = Setup.PodOf(workload);
        var sidecar = pod["containers"]![1]!;
        pod["containers"]!.AsArray().Remove(sidecar);
        sidecar["restartPolicy"] = "Always";
        sidecar["lifecycle"] = new JsonObject { ["preStop"] = PreStops.NativeHook(replicasPort: null) };
        pod["initContainers"] = new JsonArray(sidecar);
    }
}
