namespace RingOperator.Simulation.Tests;

/// <summary>A pod and its kubelet, which restarts containers and reports on them late.</summary>
internal sealed class SimPod
{
    private readonly World _world;
    private IJournalStore _journal;
    private View? _noticed;
    private int _starts;
    private (TimeSpan App, TimeSpan Sidecar) _startAt;
    private (DateTimeOffset? App, DateTimeOffset? Sidecar) _endedAt;
    private TimeSpan _killAt;
    private TimeSpan _foundDeadAt;

    public SimPod(World world, string name, string uid, string? zone, int revision, Volume volume)
    {
        (_world, Volume, Disk, Revision) = (world, volume, volume.Disk, revision);
        var persistent = world.Spec.Storage == Storage.Persistent;
        Status = new(name, uid)
        {
            Zone = zone,
            Address = $"{uid}:7400",
            Volume = persistent ? volume.Name : null,
            JournalOnVolume = persistent && world.Setup.JournalOnVolume,
        };
        _journal = Status.JournalOnVolume ? new SimJournal(volume, volume.Journal) : new MemoryJournalStore();
        _startAt = (world.Scheduler.Elapsed + world.Delay(3000) + world.About(world.Setup.StartTime),
            world.Scheduler.Elapsed + world.Delay(3000));
    }

    public string Name => Status.Name;

    public string Uid => Status.Uid;

    public int Revision { get; }

    /// <summary>The hook that fails in its release.</summary>
    public string? Flaw { get; init; }

    public Volume Volume { get; }

    /// <summary>The pod as the API server has it.</summary>
    public Pod Status { get; private set; }

    public TimeSpan ReadySince { get; private set; }

    public Disk Disk { get; private set; }

    /// <summary>The running app's instance.</summary>
    public string? App { get; private set; }

    public Workspace? Workspace { get; private set; }

    public SimSidecar? Sidecar { get; private set; }

    public View? View => Sidecar?.Local.View;

    /// <summary>Its node reaches nobody, though clients on that node still reach it.</summary>
    public bool Isolated
    {
        get;
        set => (field, _foundDeadAt) = (value, _world.Scheduler.Elapsed + _world.About(_world.Setup.NodeGrace));
    }

    public bool CutOffFromApi { get; set; }

    public bool FailsProbes { get; set; }

    public string? BrokenHook { get; set; }

    public bool HasChanged => !ReferenceEquals(View, _noticed);

    public void Edit(Func<Pod, Pod> change)
    {
        if (change(Status) is var next && next != Status)
        {
            ReadySince = next.Ready == Status.Ready ? ReadySince : _world.Scheduler.Elapsed;
            Status = next;
            _world.Api.Touch();
        }
    }

    public void Delete()
    {
        if (!Status.Terminating)
        {
            _killAt = _world.Scheduler.Elapsed + _world.Setup.GracePeriod;
            Edit(pod => pod with { Terminating = true });
        }
    }

    /// <summary>The state folder is wiped with the sidecar, as one that is on no volume would be.</summary>
    public void LoseJournal() => _journal = new MemoryJournalStore();

    public void KillApp(TimeSpan backoff)
    {
        for (var slot = 0; Workspace is not null && slot < _world.Spec.Slots; slot++)
        {
            _world.Database.Release(this, slot, saves: false);
        }

        Workspace = null;
        _endedAt.App = App is null ? _endedAt.App : _world.Scheduler.Now;
        (App, _startAt.App) = (null, _world.Scheduler.Elapsed + backoff);
        Disk = _world.Spec.Storage == Storage.Ephemeral ? new(_world.Spec.Slots) : Disk;
    }

    public void KillSidecar(TimeSpan backoff)
    {
        _endedAt.Sidecar = Sidecar is null ? _endedAt.Sidecar : _world.Scheduler.Now;
        Sidecar?.Kill();
        (Sidecar, _startAt.Sidecar) = (null, _world.Scheduler.Elapsed + backoff);
    }

    /// <summary>
    /// The app's preStop and the sidecar's SIGTERM. Unless the pod is deleted, both containers then start again.
    /// </summary>
    public void ShutDown()
    {
        var sidecar = Sidecar!;
        sidecar.PreStop(answered: () => KillApp(default));
        sidecar.Stop(exited: () => KillSidecar(default));
        _world.Scheduler.After(_world.Setup.GracePeriod, () => (Sidecar == sidecar ? this : null)?.KillSidecar(default));
    }

    /// <summary>Ends the containers and removes the pod, with no time to drain.</summary>
    public void Destroy()
    {
        KillApp(default);
        KillSidecar(default);
        if (_world.Pods.Remove(this))
        {
            _world.Trace($"{Name} is gone");
            _world.Api.Touch();
        }
    }

    public void Tick()
    {
        var (now, connected) = (_world.Scheduler.Elapsed, !Isolated && !_world.Api.Down);
        if (!Status.Terminating)
        {
            App ??= now >= _startAt.App && Flaw != "instance" ? $"{Uid}-app-{++_starts}" : null;
            Workspace ??= App is not null && _world.Spec.StateIsExternal ? new(App, _world.Spec.Slots) : null;
            Sidecar ??= now >= _startAt.Sidecar ? new(_world, this, _journal, $"{Uid}-{++_starts}") : null;
        }
        else if (connected && (Sidecar is null || now >= _killAt))
        {
            Destroy();
            return;
        }
        else if (connected && Sidecar is { StoppedAt: null })
        {
            ShutDown();
        }

        var canBeStopped =
            Sidecar is { Process.Paused: false, Local.View.Table: not null } && BrokenHook != "release" && Flaw != "release";
        Workspace?.OutOfReach |= !connected && !canBeStopped;
        Sidecar?.FollowTable();
        if (!_world.Api.Down && !_world.Chance(_world.FaultRate > 0 ? 0.8 : 0.3))
        {
            // The node is found dead long after it went, and says nothing of its pods meanwhile.
            Edit(pod => Isolated ? pod with { Ready = pod.Ready && now < _foundDeadAt } : pod with
            {
                Ready = App is not null && Sidecar is { Process.Paused: false } && View!.WhyNotReady() is null && !FailsProbes,
                SidecarReady = _world.Spec.StateIsExternal && (_world.Setup.Bug == Bug.IgnoreKubelet
                    || (Sidecar is { Process.Paused: false } && View!.WhyNotReady() is null)),
                Running = App is not null || Sidecar is not null,
                ContainerDown = (App is null && _endedAt.App is not null) || (Sidecar is null && _endedAt.Sidecar is not null),
                ContainersEnded = _endedAt is ({ } app, { } sidecar) ? (app < sidecar ? app : sidecar) : null,
            });
        }
    }

    public void NoticeChange()
    {
        var (before, view) = (_noticed, View);
        _noticed = view;
        foreach (var move in before is null || view is null ? [] : view.Moves)
        {
            var phase = view!.PhaseOf(move.Id);
            if (_world.Tracing
                && view.Holds.ContainsKey(move.Id) != before!.Holds.ContainsKey(move.Id)
                && phase != MovePhase.Released)
            {
                _world.Trace(
                    $"{Name} {(view.Holds.ContainsKey(move.Id) ? "holds" : "stops holding")} requests for slots {move.Slots}");
            }

            if (phase != before!.PhaseOf(move.Id))
            {
                _world.Trace($"{Name} records move {move.Id} as {phase}");
                _world.OnPhase?.Invoke(this, move, phase);
            }
        }
    }
}
