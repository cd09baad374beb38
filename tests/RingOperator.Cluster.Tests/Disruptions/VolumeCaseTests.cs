using System.Diagnostics;
using System.Net;
using System.Text.RegularExpressions;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

/// <summary>Rings whose data is on volumes: restarts, reinstalls, restores, and volumes that are replaced or full.</summary>
[Trait(TestCluster.Trait, TestCluster.Disruptions)]
public sealed class VolumeCaseTests(ITestOutputHelper output)
{
    private static readonly Setup OneCopy = new() { OnVolumes = true };
    private static readonly Setup TwoCopies = OneCopy with { Copies = 2 };

    [Fact]
    public Task Case_5_a_ring_that_is_deleted_and_applied_again_adopts_its_volumes() => Release.RunAsync(output, async sandbox =>
    {
        var setup = OneCopy with { Faults = new(), Edit = (_, workload) => workload["podManagementPolicy"] = "OrderedReady" };
        var ordeal = await Ordeal.StartAsync(sandbox, setup with { Members = 2 });

        // Growing raises epochs, which a ring that started afresh would not have.
        await ordeal.Ring.ScaleAsync(3);
        var before = await ordeal.SettledAsync(3);
        await ordeal.Load.StopAsync();

        var clock = Stopwatch.StartNew();
        await sandbox.KubectlAsync("delete", "shardring/kv", "statefulset/kv");
        await Eventually.ReadAsync("the pods to go", sandbox.PodsAsync, pods => pods.Count == 0);
        var going = clock.Elapsed;
        await (setup with { Faults = new(Start: 10) }).DeployAsync(sandbox);

        var after = await ordeal.Ring.SettledAsync(3);
        await ordeal.Load.MoveToAsync(await KvExample.AddressAsync(sandbox));
        await ordeal.FinishAsync(members: 3);
        Expect.None("epochs that fell", Ordeal.EpochsThatFell(before, after));
        Assert.True(going < TimeSpan.FromSeconds(60), $"The pods took {going} to go, though they had nothing to wait for.");
    });

    [Fact]
    public Task Case_6_a_replaced_volume_is_filled_while_replicas_serve() => Release.RunAsync(output, async sandbox =>
    {
        var ordeal = await Ordeal.StartAsync(sandbox, TwoCopies);

        await ReplaceVolumeAsync(sandbox, "kv-1");

        await ordeal.FinishAsync();
        var table = await ordeal.Ring.TableAsync();
        Assert.Contains(table.Owners, owners => owners[0] == table.IndexOf("kv-1"));
    });

    [Fact]
    public Task Case_6_with_one_copy_a_replaced_volume_stalls_the_ring_until_a_person_gives_its_data_up() =>
        Sandbox.RunAsync(output, async sandbox =>
        {
            var ordeal = await Ordeal.StartAsync(sandbox, OneCopy);
            await ordeal.Load.StopAsync();
            var before = await ordeal.Ring.TableAsync();
            bool WasOnIt(int key) => before.PrimaryOf(before.SlotOf($"key-{key}"))!.Name == "kv-1";

            await ReplaceVolumeAsync(sandbox, "kv-1");

            var message = await ordeal.StalledAsync("VolumeReplaced");
            var store = Probe.AddressOf(await sandbox.PodAsync("kv-0"));
            var (gone, kept) = (Enumerable.Range(0, 100).First(WasOnIt), Enumerable.Range(0, 100).First(key => !WasOnIt(key)));
            Assert.Contains((await Probe.SendAsync(store, $"key-{gone}")).Status, (HttpStatusCode?[])[null, (HttpStatusCode)503]);
            Assert.Equal(HttpStatusCode.OK, (await Probe.SendAsync(store, $"key-{kept}")).Status);
            Assert.Null((await ordeal.Ring.ReadAsync()).Status.LastLoss);
            var annotation = Regex.Match(message, @"ringoperator\.dev/give-up=\S+");
            Assert.True(annotation.Success && message.StartsWith("kv-1 ", StringComparison.Ordinal), message);

            await sandbox.KubectlAsync("annotate", "pod", "kv-1", annotation.Value);

            await ordeal.SettledAsync();
            await ordeal.Load.MoveToAsync(await KvExample.AddressAsync(sandbox));
            var operations = await ordeal.Load.FinishAsync();
            Expect.None("failed requests", operations.Where(operation => operation.Error is not null));
            Expect.None("keys lost on other volumes", Linearizability.Violations(operations.Where(each => !WasOnIt(each.Key))));
            Assert.Equal(
                before.CopiesOf(before.IndexOf("kv-1")) * before.SlotsPerVnode(),
                (await ordeal.Ring.ReadAsync()).Status.LastLoss?.Slots);
        });

    [Fact]
    public Task Case_7_no_request_waits_for_a_pod_that_is_slow_to_come_back() => Release.RunAsync(output, async sandbox =>
    {
        var ordeal = await Ordeal.StartAsync(sandbox, TwoCopies with { Faults = new() });

        await ordeal.RollAsync(() => new Faults(Start: 25).ReleaseAsync(sandbox));

        Expect.None(
            "requests that waited for a pod",
            (await ordeal.FinishAsync()).Where(operation => operation.End - operation.Start > TimeSpan.FromSeconds(10)));
    });

    [Fact]
    public Task Case_8b_a_followed_StatefulSet_shrinks_and_grows_again_with_nothing_lost() =>
        Release.RunAsync(output, async sandbox =>
        {
            // Forty-three copies of 5 s, eight at a time.
            var ordeal = await Ordeal.StartAsync(sandbox, OneCopy with
            {
                VnodesPerMember = 32,
                GraceSeconds = Setup.ShortGrace,
                Faults = new(),
                Edit = (ring, workload) => (ring["scaling"], workload["replicas"]) = ("Follow", 3),
            });
            await new Faults(Copy: 5).BefallAsync(sandbox, "kv-0", "kv-1");
            var leaving = await sandbox.PodAsync("kv-2");

            await sandbox.KubectlAsync("scale", "statefulset/kv", "--replicas=2");
            await sandbox.GoneAsync(leaving);
            await Eventually.ReadAsync(
                "the ring to see two pods", ordeal.Ring.ReadAsync, ring => ring.Status is { Replicas: 2, MovesInFlight: 0 });
            await sandbox.KubectlAsync("scale", "statefulset/kv", "--replicas=3");

            await ordeal.FinishAsync();
        });

    [Fact]
    public Task Case_8c_a_full_volume_is_named_and_replicas_serve() => Release.RunAsync(output, async sandbox =>
    {
        var ordeal = await Ordeal.StartAsync(sandbox, TwoCopies);
        var volumes = new Volumes(sandbox);
        async Task<(int Restarts, bool Runs)> SidecarAsync() =>
            (await sandbox.PodAsync("kv-1")).Status.ContainerStatuses.Where(container => container.Name == "ring")
                .Select(container => (container.RestartCount, container.State.Running is not null)).Single();

        await volumes.FillAsync("data-kv-1");
        await ordeal.Ring.ScaleAsync(4);
        await Sabotage.SignalAsync(await sandbox.PodAsync("kv-1"), "SIGKILL", "ring");

        await Eventually.ReadAsync("kv-1's sidecar to run again", SidecarAsync, sidecar => sidecar is ( > 0, true));
        Assert.Contains("kv-1", await ordeal.StalledAsync("VolumeFull"));
        var table = await Eventually.ReadAsync(
            "kv-1 to be primary of nothing",
            ordeal.Ring.TableAsync,
            now => now.Owners.All(owners => owners[0] != now.IndexOf("kv-1")));
        await Probe.ServedAsync(Probe.AddressOf(await sandbox.PodAsync("kv-0")), Probe.KeysOf(table));
        Assert.Equal((1, true), await SidecarAsync());

        await volumes.FreeAsync("data-kv-1");

        await ordeal.FinishAfterFaultAsync(members: 4);
    });

    [Fact]
    public Task Backups_of_the_volumes_are_restored_into_another_namespace() => Release.RunAsync(output, async sandbox =>
    {
        var ordeal = await Ordeal.StartAsync(sandbox, TwoCopies with { Members = 2 });
        await ordeal.Ring.ScaleAsync(3);
        var before = await ordeal.SettledAsync(3);
        await ordeal.Load.StopAsync();
        string[] claims = ["data-kv-0", "data-kv-1", "data-kv-2"];
        var backups = await Task.WhenAll(claims.Select(new Volumes(sandbox).BackUpAsync));

        await Sandbox.RunAsync(output, async other =>
        {
            await Task.WhenAll(backups.Zip(claims, (backup, claim) => new Volumes(other).RestoreAsync(backup, claim)));
            var restored = await TwoCopies.DeployAsync(other);

            var after = await restored.SettledAsync(3);
            await ordeal.Load.MoveToAsync(await KvExample.AddressAsync(other));
            await ordeal.FinishAsync(members: 3);
            Expect.None("epochs that fell", Ordeal.EpochsThatFell(before, after));
            Assert.All(after.Owners, owners => Assert.Equal(2, owners.Length));

            // The two rings have the same journals and keys, and must still keep apart.
            var (copy, original) = (await KvExample.AddressAsync(other), await KvExample.AddressAsync(sandbox));
            var keys = Probe.KeysOf(after);
            await Probe.ServedAsync(copy, keys);
            foreach (var key in keys)
            {
                Assert.Equal(HttpStatusCode.NotFound, (await Probe.SendAsync(original, key)).Status);
            }
        });
    });

    /// <summary>Deletes the pod and its claim, and returns once the StatefulSet has made a new claim.</summary>
    private static async Task ReplaceVolumeAsync(Sandbox sandbox, string pod)
    {
        var (volumes, claim) = (new Volumes(sandbox), $"data-{pod}");
        var old = await volumes.BoundAsync(claim);
        await sandbox.KubectlAsync("delete", "pvc", claim, "--wait=false");
        await sandbox.DeletePodAsync(pod);
        var volume = await Eventually.ReadAsync($"{claim} to be new", () => volumes.BoundAsync(claim), now => now != old);
        sandbox.Say($"{claim} has the volume {volume} in place of {old}.");
    }
}
