using System.Globalization;
using System.Net;
using k8s.Models;
using RingOperator.Routing;
using Xunit.Abstractions;

namespace RingOperator.Cluster.Tests;

[Trait(TestCluster.Trait, TestCluster.Disruptions)]
public sealed class DeadNodeTests(ITestOutputHelper output)
{
    private const int AfterSeconds = 20;

    /// <summary>What the policy Lease promises: <c>failover.after</c> and 15 s.</summary>
    private static readonly TimeSpan Promise = TimeSpan.FromSeconds(AfterSeconds + 15);

    private static readonly Setup OnePodToANode = new()
    {
        OnVolumes = true,
        Copies = 2,
        VnodesPerMember = 8,
        Failover = $$"""{"policy": "Lease", "after": "{{AfterSeconds}}s"}""",
        Edit = (_, workload) => Setup.PodOf(workload)["topologySpreadConstraints"]![0]!["whenUnsatisfiable"] = "DoNotSchedule",
    };

    /// <summary>The worst case: the node also has the operator that leads.</summary>
    [Fact]
    public Task A_node_that_is_powered_off_is_replaced_in_time_with_no_write_lost() => Sandbox.RunAsync(output, async sandbox =>
    {
        var nodes = await Nodes.BorrowAsync(sandbox);
        var ordeal = await Ordeal.StartAsync(sandbox, OnePodToANode);
        var node = (await sandbox.LeaderPodAsync()).Spec.NodeName;
        var survivor = (await sandbox.PodsAsync()).First(pod => pod.Spec.NodeName != node);

        var outage = await OutageAsync(ordeal, survivor, () => nodes.PowerOffAsync(node));

        await nodes.PowerOnAsync(node);
        outage.AssertEndedInTime(await ordeal.FinishAfterFaultAsync());
    });

    [Fact]
    public Task A_node_that_is_cut_off_stops_serving_before_its_successors_start() => Sandbox.RunAsync(output, async sandbox =>
    {
        var nodes = await Nodes.BorrowAsync(sandbox);
        var ordeal = await Ordeal.StartAsync(sandbox, OnePodToANode);
        var leader = await sandbox.LeaderPodAsync();
        var pods = (await sandbox.PodsAsync()).OrderBy(pod => pod.Spec.NodeName == leader.Spec.NodeName).ToList();
        var (victim, survivor, table) = (pods[0], pods[1], await ordeal.Ring.TableAsync());
        var key = Probe.KeysOf(table, "witness").First(each => table.PrimaryOf(table.SlotOf(each))!.Name == victim.Name());
        await Probe.WrittenAsync(Probe.AddressOf(survivor), key, "old");
        var inside = ReadFromInsideAsync(victim, key, Promise + TimeSpan.FromSeconds(8));
        await Task.Delay(TimeSpan.FromSeconds(3));

        Task<DateTimeOffset>? overwritten = null;
        var outage = await OutageAsync(ordeal, survivor, async () =>
        {
            await nodes.CutOffAsync(victim.Spec.NodeName);
            overwritten = OverwriteAsync();
        });

        var (reads, written) = (await inside, await overwritten!);
        var old = reads.FindAll(read => read.Answer == "old");
        Assert.True(old.Count > 0, $"No read from {victim.Name()}'s own node was answered, even before the cut.");
        sandbox.Say($"{victim.Name()} last served {(written - old[^1].Start).TotalSeconds:F1} s before the first new write.");
        Expect.None($"stale reads at {victim.Name()}", old.Where(read => read.Start > written));
        Assert.True(reads[^1].Start > written, "The key was not written while its old primary was being read.");
        await nodes.HealAsync(victim.Spec.NodeName);
        outage.AssertEndedInTime(await ordeal.FinishAfterFaultAsync());
        Assert.Equal((HttpStatusCode.OK, "new"), await Probe.SendAsync(Probe.AddressOf(victim), key));

        async Task<DateTimeOffset> OverwriteAsync()
        {
            await Probe.WrittenAsync(Probe.AddressOf(survivor), key, "new");
            return DateTimeOffset.UtcNow;
        }
    });

    [Fact]
    public Task Case_8d_a_replica_that_is_cut_off_is_replaced_also_in_vnodes_that_are_moving() =>
        Release.RunAsync(output, async sandbox =>
        {
            var nodes = await Nodes.BorrowAsync(sandbox);
            var ordeal = await Ordeal.StartAsync(sandbox, new()
            {
                Members = 4,
                Copies = 3,
                Failover = """{"after": "5s"}""",
                Faults = new(Copy: 20, Pod: "kv-4"),
            });
            var pods = await sandbox.PodsAsync();
            var victim = pods.GroupBy(pod => pod.Spec.NodeName).First(ofNode => ofNode.Count() == 1).Single();
            var (name, node) = (victim.Name(), victim.Spec.NodeName);
            bool IsReplica(RoutingTable now, int slot) => now.OwnersOf(slot).IndexOf(now.IndexOf(name)) > 0;
            await new Faults(Copy: 20).BefallAsync(sandbox, [.. pods.Select(pod => pod.Name())]);
            await nodes.CordonAsync(node);
            await ordeal.Ring.ScaleAsync(5);
            await Eventually.ReadAsync(
                $"{name} to be a replica of a vnode that is moving",
                ordeal.Ring.TableAsync,
                now => now.Moves.Any(move => IsReplica(now, move.Slots.First)));

            await nodes.CutOffAsync(node);

            // The table that takes its copies must not wait for any move, each of which lasts 20 s.
            var down = await Eventually.ReadAsync(
                $"{name} to be down", ordeal.Ring.TableAsync, now => now.Members[now.IndexOf(name)].State == MemberState.Down);
            await Task.Delay(TimeSpan.FromSeconds(8));
            var table = await ordeal.Ring.TableAsync();
            var slots = Enumerable.Range(0, table.Owners.Length).Select(vnode => table.SlotsOf(vnode).First).ToList();
            sandbox.Say($"{name} was down in generation {down.Generation}; {table.Moves.Length} moves are in flight.");
            Expect.None($"slots of which {name} is still a replica", slots.Where(slot => IsReplica(table, slot)));
            await Probe.ServedAsync(
                Probe.AddressOf(pods.First(pod => pod != victim)),
                Probe.KeysOf(table).Where(key => table.PrimaryOf(table.SlotOf(key))!.Name != name));

            await nodes.HealAsync(node);
            await new Faults().BefallAsync(sandbox, [.. Enumerable.Range(0, 5).Select(ordinal => $"kv-{ordinal}")]);
            await ordeal.FinishAfterFaultAsync(members: 5);
        });

    /// <summary>Strikes, and returns once every slot is served and the promised time is over.</summary>
    private static async Task<Outage> OutageAsync(Ordeal ordeal, V1Pod survivor, Func<Task> strike)
    {
        var keys = Probe.KeysOf(await ordeal.Ring.TableAsync());
        var service = await KvExample.AddressAsync(ordeal.Sandbox);

        // Taken before the blow, so that the time is never understated.
        var began = ordeal.Load.Now;
        await strike();
        await Probe.ServedAsync(Probe.AddressOf(survivor), keys);
        var length = ordeal.Load.Now - began;
        ordeal.Sandbox.Say($"Every slot was served again after {length.TotalSeconds:F1} s, of {Promise.TotalSeconds} promised.");

        await Task.Delay(length < Promise ? Promise - length : TimeSpan.Zero);
        var answers = await Task.WhenAll(keys.Select(key => Probe.SendAsync(service, key)));
        return new(began, length, [.. answers.Where(answer => answer.Status != HttpStatusCode.OK).Select(each => $"{each}")]);
    }

    /// <summary>Reads a key again and again from the pod's own node, which shares the test's clock.</summary>
    private static async Task<List<(DateTimeOffset Start, string Answer)>> ReadFromInsideAsync(
        V1Pod pod, string key, TimeSpan length)
    {
        const string Script = """
            while now=$(date +%s%3N); [ "$now" -lt "$2" ]; do
              echo "$now $(curl --silent --fail --noproxy '*' --max-time 0.5 "$1")"
              sleep 0.1
            done
            """;
        var end = (DateTimeOffset.UtcNow + length).ToUnixTimeMilliseconds();
        var lines = await TestCluster.OnNodeAsync(
            pod.Spec.NodeName, "sh", "-c", Script, "sh", $"{Probe.AddressOf(pod)}kv/{key}", $"{end}");
        return
        [
            .. from line in lines.Split('\n', StringSplitOptions.RemoveEmptyEntries)
               let fields = line.Split(' ', 2)
               select (DateTimeOffset.FromUnixTimeMilliseconds(long.Parse(fields[0], CultureInfo.InvariantCulture)), fields[1]),
        ];
    }

    /// <param name="Began">By the load's clock.</param>
    /// <param name="Length">Until a surviving pod served every slot.</param>
    /// <param name="LateFailures">Of new connections to the Service, once the promised time was over.</param>
    private sealed record Outage(TimeSpan Began, TimeSpan Length, IReadOnlyList<string> LateFailures)
    {
        public void AssertEndedInTime(IEnumerable<Operation> operations)
        {
            Assert.True(Length <= Promise, $"Some slot was not served for {Length}, and {Promise} is promised.");
            Expect.None("failures through the Service after the promised time", LateFailures);
            Expect.None(
                "failed requests outside the promised time",
                operations.Where(each => each.Error is not null && (each.End < Began || each.Start > Began + Promise)));
        }
    }
}
