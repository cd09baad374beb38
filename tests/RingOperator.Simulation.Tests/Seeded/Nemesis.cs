namespace RingOperator.Simulation.Tests;

/// <summary>Changes a ring as users do and, unless only planned changes are wanted, breaks it as the world does.</summary>
internal sealed class Nemesis(World world, bool planned)
{
    private readonly List<Action> _cures = [];
    private readonly List<RoutingTable> _backups = [];

    /// <summary>A run replaces volumes, or else it loses tables. With both, nothing might be left to tell of the ring.</summary>
    private readonly bool _replacesVolumes = world.Spec.KeepsVolumes && world.Chance(0.5);

    public void Strike(TimeSpan time)
    {
        world.FaultRate = planned ? 0 : world.Random.GetItems([0.001, 0.02, 0.08], 1)[0];
        world.OnPhase = planned ? null : StrikeInCutover;
        for (var end = world.Scheduler.Elapsed + time; world.Scheduler.Elapsed < end;)
        {
            if (!world.Installed)
            {
                world.Trace("* wait");
            }
            else if (planned || world.Chance(0.4))
            {
                Change();
            }
            else if (world.Chance(0.35))
            {
                BreakControlPlane();
            }
            else if (AnyPod() is { } pod)
            {
                Break(pod);
            }

            world.Run(world.Delay(12_000));
        }

        (world.FaultRate, world.OnPhase) = (0, null);
        _cures.ForEach(cure => cure());

        // An orderly end: the size must allow for the copies and for a drain, or the ring would rightly stall.
        var least = Math.Max(world.Spec.Placement.ReplicationFactor, world.Spec.Scaling == Scaling.Follow ? 2 : 1);
        Scale(Math.Max(Math.Min(world.Api.Workload.Replicas, 6), Math.Max(world.Spec.Replicas!.Value, least)));
    }

    /// <summary>Mostly a slot that is moving, since that is where a request can go wrong.</summary>
    public int HotSlot() => world.Invariants.Table is { Moves: { Length: > 0 } moves } && world.Chance(0.7)
        ? moves[world.Random.Next(moves.Length)].Slots.First
        : world.Random.Next(world.Spec.Slots);

    private SimPod? AnyPod() => world.Pods.Count == 0 ? null : world.Pods[world.Random.Next(world.Pods.Count)];

    private string AnyHook(params string[] ofHttp) => world.Random.GetItems(ofHttp, 1)[0] switch
    {
        "import" or "export" when world.Spec.StateIsExternal => "acquire",
        "drop" when world.Spec.StateIsExternal => "release",
        var hook => hook,
    };

    private void Change()
    {
        // A person's deletion is never held, so it is a planned change only where its grace period is enough.
        var calm = world.Pods.Count >= Math.Max(world.Api.Workload.Replicas, 2) && !world.Workload.IsFlawed
            && world.Guard.Evicting == 0
            && world.Pods.TrueForAll(pod => pod.View is { Admitted: true })
            && world.Pods.TrueForAll(pod =>
                pod.Status is { Ready: true, Terminating: false, Drain: false, Outdated: false, Removal: null });
        var free = !planned || (calm && world.Setup.ImportTime + world.Setup.StartTime == default);
        switch (world.Random.Next(13))
        {
            case 0:
                world.Trace("* roll out");
                world.Workload.RollOut();
                break;
            case 10 when !planned || world.Pods.TrueForAll(pod => !pod.Status.Terminating):
                var hook = AnyHook("import", "export", "drop", "instance");
                For($"roll out a release whose {hook} hook fails", 60, on => Release(on ? hook : null));
                break;
            case 11 or 12:
                Evict();
                break;
            case 1 when free && AnyPod() is { } pod:
                world.Trace($"* delete {pod.Name}");
                pod.Delete();
                break;
            case 2 when (calm || !planned) && AnyPod() is { } pod:
                For($"drain {pod.Name}", 10, on => pod.Edit(status => status with { Drain = on }));
                break;
            case 3:
                world.Trace("* restart the operator");
                ReplaceOperator(old => old.Process.Kill());
                break;
            case 4:
                For("suspend", 5, on => world.Edit(spec => spec with { Suspend = on }));
                break;
            default:
                Scale(world.Random.Next(planned ? 2 : 1, 7));
                break;
        }
    }

    private void Release(string? brokenHook)
    {
        if (brokenHook is not null)
        {
            world.Workload.RollOut(brokenHook);
        }
        else if (world.Workload.IsFlawed)
        {
            world.Trace("* undo the release");
            world.Workload.Undo();
        }
    }

    /// <summary>A node's drain, of one pod or several. Some who evict ask only once.</summary>
    private void Evict()
    {
        var (share, attempts) = (world.Random.NextDouble(), world.Chance(0.2) ? 1 : int.MaxValue);
        foreach (var pod in world.Pods.FindAll(_ => world.Chance(share)))
        {
            world.Trace($"* evict {pod.Name}{(attempts == 1 ? ", asking once" : "")}");
            world.Guard.Evict(pod, attempts);
        }
    }

    private void Scale(int replicas)
    {
        world.Trace($"* scale to {replicas}");
        world.Edit(spec => spec with { Replicas = replicas });
        if (world.Spec.Scaling == Scaling.Follow)
        {
            world.Api.Replace(world.Api.Workload with { Replicas = replicas, Lagging = true });
        }
    }

    private void BreakControlPlane()
    {
        switch (world.Random.Next(7))
        {
            case 6 when world.Spec.StateIsExternal
                || (world.Spec.KeepsVolumes && world.Setup.JournalOnVolume && !_replacesVolumes):
                _backups.Clear();
                For("delete the ring and its workload", 30, Uninstall);
                break;
            case 0:
                For("API server down", 15, on => world.Api.Down = on);
                break;
            case 1:
                world.Trace("* the leader freezes, and another takes over");
                ReplaceOperator(old =>
                {
                    var time = world.Delay(15_000);
                    old.Process.Pause(time);
                    world.Scheduler.After(time + TimeSpan.FromSeconds(2), old.Process.Kill);
                });
                break;
            case 2:
                world.Trace("* two operators think that they lead");
                ReplaceOperator(old =>
                {
                    old.StallBeforeLowering = TimeSpan.FromSeconds(6);
                    world.Scheduler.After(TimeSpan.FromSeconds(15), old.Process.Kill);
                });
                break;
            case 3 when world.Spec.Scaling == Scaling.Managed:
                world.Trace("* scale the workload directly");
                world.Api.Replace(world.Api.Workload with { Replicas = world.Random.Next(1, 7), Lagging = true });
                break;
            case 4 when world.Api.Table is { } table && !_replacesVolumes
                && (world.Spec.Storage == Storage.Ephemeral || world.Setup.JournalOnVolume):
                var backup = _backups.Count > 0 && world.Chance(0.5) ? _backups[0] : null;
                world.Trace(backup is null ? "* delete the table" : $"* put table {backup.Generation} back");
                _backups.Add(table);
                world.Api.Replace(backup);
                if (world.Chance(0.7))
                {
                    ReplaceOperator(old => old.Process.Kill());
                }

                break;
            case var _ when world.Spec.StateIsExternal:
                var usual = world.Setup.Spec.Failover;
                var without = world.Setup.Spec.UsesLeases ? usual with { Policy = FailoverPolicy.Fenced } : usual;
                For("do without leases", 20, on => world.Edit(spec => spec with { Failover = on ? without : usual }));
                break;
            default:
                var copies = world.Random.Next(1, 4);
                world.Trace($"* set replicationFactor {copies}");
                world.Edit(spec => spec with { Placement = spec.Placement with { ReplicationFactor = copies } });
                break;
        }
    }

    private void Uninstall(bool on)
    {
        if (on)
        {
            world.Uninstall();
        }
        else if (!world.Installed)
        {
            world.Trace("* apply the ring and its workload again");
            world.Install();
        }
    }

    private void Break(SimPod pod)
    {
        if (world.Spec.StateIsExternal && world.Chance(0.3))
        {
            OutlastLease(pod);
            return;
        }

        var (backoff, fault) = (world.Delay(15_000), world.Random.Next(12));
        switch (fault)
        {
            case 10 when _replacesVolumes:
                world.Trace($"* replace {pod.Name}'s volume");
                world.Volumes.Replace(pod.Name);
                break;
            case 11 when world.Spec.KeepsVolumes:
                For($"fill {pod.Name}'s volume", 30, on => pod.Volume.Full = on);
                break;
            case 10 when world.Spec.StateIsExternal:
                world.Trace($"* kill {pod.Name}'s sidecar, and lose its journal");
                pod.KillSidecar(backoff);
                pod.LoseJournal();
                break;
            case 0 or 1 or 2:
                world.Trace($"* kill {pod.Name}'s {(fault == 0 ? "sidecar" : fault == 1 ? "app" : "containers")}");
                (fault == 1 ? null : pod)?.KillSidecar(backoff);
                (fault == 0 ? null : pod)?.KillApp(backoff);
                break;
            case 3:
                world.Trace($"* destroy {pod.Name}");
                pod.Destroy();
                break;
            case 4:
                For($"isolate {pod.Name}", 20, on => pod.Isolated = on);
                break;
            case 5:
                For($"cut {pod.Name} off from the API", 20, on => pod.CutOffFromApi = on);
                break;
            case 6:
                For($"fail {pod.Name}'s probes", 20, on => pod.FailsProbes = on);
                break;
            case 7:
                var hook = AnyHook("export", "import", "drop");
                For($"break {pod.Name}'s {hook} hook", 20, on => pod.BrokenHook = on ? hook : null);
                break;
            case 8 when pod.Sidecar is { StoppedAt: null }:
                world.Trace($"* shut {pod.Name} down without deleting it");
                pod.ShutDown();
                break;
            default:
                world.Trace($"* freeze {pod.Name}'s sidecar for {backoff.TotalSeconds:F1} s");
                pod.Sidecar?.Process.Pause(backoff);
                break;
        }
    }

    /// <summary>Witnesses take longer to give their word than other faults last.</summary>
    private void OutlastLease(SimPod pod)
    {
        var (time, isolates) = (world.About(TimeSpan.FromSeconds(40)), world.Chance(0.6));
        world.Trace($"* {(isolates ? $"isolate {pod.Name}" : $"kill {pod.Name}'s sidecar")} for {time.TotalSeconds:F1} s");
        if (isolates)
        {
            pod.Isolated = true;
            world.Scheduler.After(time, () => pod.Isolated = false);
        }
        else
        {
            pod.KillSidecar(time);
        }
    }

    private void StrikeInCutover(SimPod pod, Move move, MovePhase phase)
    {
        if (pod.View?.Table is { } table && world.Chance(0.06))
        {
            foreach (var side in new[] { move.Source, move.Target }.Where(_ => world.Chance(0.6)))
            {
                if (world.Pod(table.Members[side].Name) is { } victim)
                {
                    Break(victim);
                }
            }
        }
    }

    private void ReplaceOperator(Action<SimOperator> depose)
    {
        depose(world.Operators[^1]);
        world.Operators.RemoveAll(old => !old.Process.Alive);
        world.Operators.Add(new(world));
        world.Operators[^1].Process.Pause(world.Delay(5000));
    }

    private void For(string what, int mostSeconds, Action<bool> set)
    {
        var time = TimeSpan.FromSeconds(world.Random.NextDouble() * mostSeconds);
        world.Trace($"* {what} for {time.TotalSeconds:F1} s");
        set(true);
        _cures.Add(() => set(false));
        world.Scheduler.After(time, () => set(false));
    }
}
