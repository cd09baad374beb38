using System.Diagnostics;
using RingOperator.Cluster.Tests;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Benchmarks;

/// <summary>One operator over many rings, of which one has a fifth of all members, among as many unrelated pods.</summary>
internal sealed class ScaleRun
{
    /// <summary>The operator asks each sidecar anew once in this time, so a shorter watch could miss that work.</summary>
    private static readonly TimeSpan IdleTime = SidecarApi.ReportWait;

    private readonly HandoffDriver _driver;
    private readonly bool _last;

    private ScaleRun(HandoffDriver driver, bool last) => (_driver, _last) = (driver, last);

    public double SecondsToSettle { get; private set; }

    public double PeakMegabytes { get; private set; }

    public double IdleCpuPercent { get; private set; }

    /// <summary>Other than renewals of the leader's Lease.</summary>
    public int IdleWrites { get; private set; }

    /// <summary>The median milliseconds from a change of readiness in a small ring to its table.</summary>
    public double QuietReaction { get; private set; }

    /// <summary>The same while the large ring's pods change as fast as the API server lets them.</summary>
    public double BusyReaction { get; private set; }

    public (int Events, int Writes) Burst { get; private set; }

    /// <summary>What the large ring's sidecars are sent, in all, when it grows by one member at the default pace.</summary>
    public (int Tables, double MegabytesEach, double Megabytes) Step { get; private set; }

    /// <param name="last">Whether to watch it idle too, and to leave the cluster full.</param>
    public static async Task<ScaleRun> MeasureAsync(HandoffDriver driver, int rings, int members, bool last)
    {
        var run = new ScaleRun(driver, last);
        await Sandbox.RunAsync(TestCluster.NoNode, Progress.Log, "bench", sandbox => run.MeasureAsync(sandbox, rings, members));
        return run;
    }

    private static async Task<double> ReactionAsync(Fleet fleet, IEnumerable<FleetRing> rings)
    {
        List<double> times = [];
        foreach (var ring in rings)
        {
            times.Add(await ring.TimeAsync(
                () => fleet.SetReadyAsync(ring.Pods.Take(1), false), table => table.Members.Any(member => !member.IsLive)));
            await fleet.SetReadyAsync(ring.Pods.Take(1), true);
        }

        return times.Median();
    }

    private async Task MeasureAsync(Sandbox sandbox, int count, int members)
    {
        var fleet = await Fleet.StartAsync(sandbox);
        var (handoff, placement) = (new { driver = $"{_driver}" }, new { replicationFactor = 3 });
        var large = await fleet.AddRingAsync("large", members / 5, new { slots = 65536, placement, handoff });
        var (each, more) = Math.DivRem(members - large.Pods.Count, count - 1);
        List<FleetRing> small = [];
        for (var index = 0; index < count - 1; index++)
        {
            small.Add(await fleet.AddRingAsync($"small-{index}", each + (index < more ? 1 : 0), new { handoff }));
        }

        await fleet.AddWorkloadAsync("unrelated", members);
        sandbox.Say($"{count} rings of {members} members wait for an operator.");

        var clock = Stopwatch.StartNew();
        var pid = (await LocalOperator.StartAsync(sandbox, "operator")).Id;
        await fleet.SettledAsync([large, .. small]);
        SecondsToSettle = clock.Elapsed.TotalSeconds;
        sandbox.Say($"Settled, with a peak of {ProcessUse.PeakMegabytes(pid):F0} MB and {ProcessUse.CpuSeconds(pid)} s of CPU.");

        await StepAsync(fleet, large);
        sandbox.Say($"Grew by one: {Step}.");
        await BurstAsync(fleet, large);
        sandbox.Say($"A burst: {Burst}.");
        await ContendAsync(fleet, large, small[..15]);
        await fleet.SettledAsync([large, .. small]);
        sandbox.Say($"Settled again, with a peak of {ProcessUse.PeakMegabytes(pid):F0} MB.");
        await (_last ? IdleAsync(sandbox, pid) : Task.CompletedTask);
        sandbox.LeaveObjects = _last;
        PeakMegabytes = ProcessUse.PeakMegabytes(pid);
    }

    private async Task StepAsync(Fleet fleet, FleetRing ring)
    {
        var sizes = await ring.WritesDuringAsync(async () =>
        {
            var patch = Manifests.Json(new { spec = new { replicas = ring.Pods.Count + 1 } });
            await fleet.Api.PatchAsync(ApiKind.ShardRing, ring.Key, patch, default);
            await fleet.AddPodsAsync(ring, 1);
            await fleet.SettledAsync(ring);
        });
        Step = (sizes.Count, sizes.Average() / 1e6, sizes.Sum() / 1e6 * ring.Pods.Count);
    }

    private async Task BurstAsync(Fleet fleet, FleetRing ring)
    {
        var pods = ring.Pods.Take(ring.Pods.Count * 3 / 10).ToList();
        var sizes = await ring.WritesDuringAsync(() => ring.TimeAsync(
            () => fleet.SetReadyAsync(pods, false), table => table.Members.Count(member => !member.IsLive) == pods.Count));
        Burst = (pods.Count, sizes.Count);
        await fleet.SetReadyAsync(pods, true);
        await fleet.SettledAsync(ring);
    }

    private async Task ContendAsync(Fleet fleet, FleetRing large, List<FleetRing> small)
    {
        QuietReaction = await ReactionAsync(fleet, small);
        await fleet.SettledAsync(small);
        var busy = Task.Run(async () =>
        {
            await Task.Delay(TimeSpan.FromSeconds(2));
            List<double> medians = [];
            for (var round = 0; round < 3; round++)
            {
                medians.Add(await ReactionAsync(fleet, small));
                await fleet.SettledAsync(small);
            }

            return medians.Max();
        });
        for (var turn = 0; !busy.IsCompleted; turn++)
        {
            FleetPod[] pod = [large.Pods[turn % large.Pods.Count]];
            await fleet.SetReadyAsync(pod, false);
            await fleet.SetReadyAsync(pod, true);
        }

        BusyReaction = await busy;
    }

    private async Task IdleAsync(Sandbox sandbox, int pid)
    {
        async Task<int> WritesAsync() =>
            (await TestCluster.AuditAsync()).Count(request => request.IsWrite && request.Resource != ApiKind.Lease.Plural);

        // Events are written after what they announce.
        var writes = -1;
        while (await WritesAsync() is var now && now != writes)
        {
            writes = now;
            await Task.Delay(TimeSpan.FromSeconds(3));
        }

        var cpu = ProcessUse.CpuSeconds(pid);
        await Task.Delay(IdleTime);
        IdleCpuPercent = 100 * (ProcessUse.CpuSeconds(pid) - cpu) / IdleTime.TotalSeconds;
        IdleWrites = await WritesAsync() - writes;
        sandbox.Say($"Idle: {IdleCpuPercent:F2}% of a core.");
    }
}
