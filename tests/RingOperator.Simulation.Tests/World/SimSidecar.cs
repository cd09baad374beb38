using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging.Abstractions;

namespace RingOperator.Simulation.Tests;

/// <summary>The real sidecar's state machine in a simulated process, with the network in place of HTTP.</summary>
internal sealed class SimSidecar : IMoveSources, ILeaseGrantors, ICurrentTable
{
    public static readonly ProtocolLimits Limits = new(
        HoldTimeout: TimeSpan.FromSeconds(15),
        DrainTimeout: TimeSpan.FromSeconds(3),
        CutoverTimeout: TimeSpan.FromSeconds(3),
        Linger: TimeSpan.FromSeconds(1),
        MaxHeldRequests: 4096,
        MaxImports: 2);

    private static readonly MemberMetrics Metrics = new(new Meter("Simulation"));

    private readonly World _world;
    private readonly SimHooks _hooks;
    private readonly MoveSource _source;
    private readonly LeaseGrantor _grantor;
    private readonly Queue<Action> _deliveries = [];
    private long _tableVersion = -1;
    private TimeSpan _lastDelivery;

    public SimSidecar(World world, SimPod pod, IJournalStore store, string bootId)
    {
        var clockRate = world.Setup.Bug == Bug.StoppedClock && pod.Name == "kv-0" ? 0.01
            : world.Spec.UsesLeases && !world.Setup.Steady ? 0.9 + (world.Random.NextDouble() / 5)
            : 1;
        (_world, Pod, Process) = (world, pod, new(world.Scheduler, clockRate));
        if (world.Setup.Bug == Bug.ServeAfterRestart && store.Load().Journal is { } journal)
        {
            store.Save(journal with { Moves = [] });
        }

        Local = new(new(World.Ring, pod.Name, pod.Uid, Key: pod.Name), bootId, store, Process.Time);
        (_hooks, Gate) = (new(world, pod, Process), new(Local, Limits, Metrics));
        Replication = new(Local, Gate, Limits);
        var (tenureHooks, probation) = (new SimTenureHooks(world, pod, Process), new Probation(Process.Time));
        var releaser = new Releaser(Local, tenureHooks, Limits, NullLogger.Instance);
        _source = new(Local, _hooks, releaser, Limits, Metrics);
        Traffic = new(Local);
        Shutdown = new(Local, Traffic, new(Process.Time), Limits, NullLogger.Instance);
        _grantor = new(Local);
        var targetHooks = new SimHooks(world, pod, Process) { SkipsDrops = world.Setup.Bug == Bug.SkipDropBeforeImport };
        var target = new MoveTarget(Local, targetHooks, this, probation, Limits, Metrics, NullLogger.Instance);
        Process.Start(() => target.RunAsync(default));
        Process.Start(() => new AppMonitor(Local, _hooks, NullLogger.Instance).RunAsync(default));
        Process.Start(() => new SurplusCleaner(Local, _hooks, NullLogger.Instance).RunAsync(default));
        Process.Start(() => new Fencing(Local, Limits).RunAsync(default));
        Process.Start(() => new VolumeMonitor(Local).RunAsync(default));
        Process.Start(() => new LeaseHolder(Local, this).RunAsync(default));
        Process.Start(() => _grantor.RunAsync(default));
        if (world.Spec.StateIsExternal)
        {
            var lease = new WitnessedLease(Local, this, this);
            Process.Start(() => new Acquirer(Local, tenureHooks, probation, NullLogger.Instance).RunAsync(default));
            Process.Start(() => releaser.RunAsync(default));
            Process.Start(() => lease.RenewAsync(default));
            Process.Start(() => lease.WatchAsync(default));
        }
    }

    public SimPod Pod { get; }

    public Process Process { get; }

    public LocalMember Local { get; }

    public Traffic Traffic { get; }

    public GracefulShutdown Shutdown { get; }

    public Gate Gate { get; }

    public Replication Replication { get; }

    /// <summary>For each call that it is answering, how to tell the caller that it died.</summary>
    public List<Action> Connections { get; } = [];

    /// <summary>When it had SIGTERM.</summary>
    public TimeSpan? StoppedAt { get; private set; }

    public void Kill()
    {
        Process.Kill();
        Connections.ForEach(reset => reset());
    }

    /// <summary>SIGTERM.</summary>
    public void Stop(Action exited)
    {
        StoppedAt = _world.Scheduler.Elapsed;
        Process.Start(async () =>
        {
            await Shutdown.RunAsync(default);
            while (Connections.Count > 0)
            {
                await Process.SleepAsync(World.Tick);
            }

            _world.Scheduler.After(TimeSpan.Zero, exited);
        });
    }

    public void PreStop(Action answered) => Process.Start(async () =>
    {
        await Shutdown.AppMayStopAsync(default);
        _world.Scheduler.After(TimeSpan.Zero, answered);
    });

    /// <summary>The watch: in order, but late, and skipping any versions that came between two ticks.</summary>
    public void FollowTable()
    {
        if (_tableVersion != _world.Api.TableVersion && !_world.Api.Down && !Pod.Isolated && !Pod.CutOffFromApi)
        {
            var (table, version, now) = (_world.Api.Table, _world.Api.ConfigMapVersion, _world.Scheduler.Elapsed);
            _tableVersion = _world.Api.TableVersion;
            _lastDelivery = TimeSpan.FromTicks(
                Math.Max(_lastDelivery.Ticks, (now + _world.Delay(_world.FaultRate > 0 ? 3000 : 400)).Ticks));
            _deliveries.Enqueue(() => Local.OfferTable(table, version));
            Process.After(_lastDelivery - now, () => _deliveries.Dequeue()());
        }
    }

    public async Task<bool> AskAsync(Member replica, long generation, CancellationToken cancel)
    {
        try
        {
            Task<bool> Grant(SimSidecar peer) => Task.FromResult(peer._grantor.Grant(Pod.Name, generation, Pod.Name));
            return await _world.Network.CallAsync(this, replica, repeatable: true, Grant, cancel);
        }
        catch (RefusedException error)
        {
            throw new HandoffException(error.Message);
        }
    }

    public async Task<RoutingTable?> TryReadAsync(TimeSpan timeout, CancellationToken cancel)
    {
        await Process.SleepAsync(_world.Delay(100), cancel);
        var table = _world.Api.Down || Pod.Isolated || Pod.CutOffFromApi ? null : _world.Api.Table;
        await Process.SleepAsync(table is null ? timeout : _world.Delay(_world.Chance(_world.FaultRate) ? 1500 : 100), cancel);
        return table;
    }

    public Task ConfirmAsync(Member replica, string moveId, CancellationToken cancel) =>
        _world.Network.CallAsync(this, replica, repeatable: true, peer => peer._source.TargetOfAsync(moveId, default), cancel);

    public Task<Export> ExportAsync(Member source, string moveId, string? since, CancellationToken cancel) =>
        _world.Network.CallAsync(
            this, source, repeatable: true, peer => peer._source.ExportAsync(moveId, since, default), cancel);

    public Task<string> HoldAsync(Member source, string moveId, bool patient, CancellationToken cancel) =>
        _world.Network.CallAsync(
            this, source, repeatable: true, peer => peer._source.HoldAsync(moveId, patient, default), cancel);

    public Task<bool> ReleaseAsync(Member source, string moveId, string token, CancellationToken cancel) =>
        _world.Network.CallAsync(this, source, repeatable: true, peer =>
        {
            var released = peer._source.Release(moveId, token);
            if (released
                && _world.Setup.Bug == Bug.DropBeforeCommit
                && peer.Local.View.OpenMove(moveId) is { } move
                && move.Leaves == move.Source)
            {
                peer._hooks.Drop(move.Slots);
            }

            return Task.FromResult(released);
        }, cancel);
}
