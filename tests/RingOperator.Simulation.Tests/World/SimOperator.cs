namespace RingOperator.Simulation.Tests;

/// <summary>
/// The controller's loop around the real planner. It steps only when told of a change or at the time it was given.
/// </summary>
internal sealed class SimOperator
{
    private readonly World _world;
    private readonly Dictionary<string, Poll> _polls = [];
    private RoutingTable? _remembered;
    private long _seenVersion = -1;
    private DateTimeOffset? _recheckAt;
    private bool _busy;

    public SimOperator(World world) => (_world, Process) = (world, new(world.Scheduler));

    public Process Process { get; }

    /// <summary>Stops it between its table write and its write to the workload, the worst place to be deposed.</summary>
    public TimeSpan? StallBeforeLowering { get; set; }

    public bool IsIdle => Process is { Alive: true, Paused: false } && !_busy && _seenVersion == _world.Api.Version;

    public void Tick()
    {
        if (!Process.Alive || Process.Paused)
        {
            return;
        }

        _world.Pods.ForEach(PollSidecar);
        if (!_busy && !_world.Api.Down && (_seenVersion != _world.Api.Version || _recheckAt <= _world.Scheduler.Now))
        {
            _busy = true;
            Process.Start(async () =>
            {
                _seenVersion = await ReconcileAsync() ? _seenVersion : -1;
                _busy = false;
            });
        }
    }

    private static bool AreSame(MemberReport one, MemberReport other)
    {
        static MemberReport Flat(MemberReport report) =>
            report with { Moves = [], Unheard = null, Holdings = report.Holdings is { } held ? held with { Slots = [] } : null };
        return Flat(one) == Flat(other) && one.Moves.SequenceEqual(other.Moves)
            && (one.Unheard ?? []).SequenceEqual(other.Unheard ?? [])
            && (one.Holdings?.Slots ?? []).SequenceEqual(other.Holdings?.Slots ?? []);
    }

    private void PollSidecar(SimPod pod)
    {
        var view = pod is { Isolated: false, Sidecar.Process.Paused: false, View.Closed: false } ? pod.View : null;
        var poll = _polls.TryGetValue(pod.Uid, out var known) ? known : _polls[pod.Uid] = new();
        if (poll.InFlight || (poll.Answered && ReferenceEquals(poll.View, view)))
        {
            return;
        }

        poll.InFlight = true;
        Process.After(_world.Delay(_world.FaultRate > 0 ? 3000 : 100), () =>
        {
            var report = view?.ToReport();
            var same =
                poll.Answered && (report is null || poll.Report is null ? report == poll.Report : AreSame(report, poll.Report));
            (poll.View, poll.Report, poll.Answered, poll.InFlight) = (view, report, true, false);
            _seenVersion = same ? _seenVersion : -1;
        });
    }

    /// <summary>False if a write failed, and the step must be taken again.</summary>
    private async Task<bool> ReconcileAsync()
    {
        var api = _world.Api;
        (_seenVersion, _recheckAt) = (api.Version, null);
        var (stored, tableVersion, workloadVersion) = (api.Table, api.TableVersion, api.WorkloadVersion);
        var spec = _world.Setup.Bug == Bug.FailOverWithoutProof
            ? _world.Spec with { Failover = _world.Spec.Failover with { Policy = FailoverPolicy.Timeout } }
            : _world.Spec;
        var seen = new Observation(World.Ring, spec, api.Workload, [.. _world.Pods.Select(Observe)], null)
        {
            LastGeneration = api.LastGeneration,
        };

        // The controller forgets its table when it loses the Lease, as all but the newest of these would have.
        _remembered = _world.Operators.Count(other => other.Process.Alive) > 1 ? null : _remembered;
        var search =
            TableSearch.Run(spec, seen.Workload, seen.Pods, stored, _remembered, seen.LastGeneration, api.ConfigMapVersion);
        if (search is TableSearch.HeldBy held && _world.Pod(held.Pod.Name) is { Isolated: false, View: { } view }
            && (held.OnVolume ? view.StoredTable : view.Table) is { } table && table.Generation >= held.Generation)
        {
            _world.Trace($"operator fetches table {table.Generation} from {held.Pod.Name}");
            search = VolumeAdoption.Resume(seen with { Table = table });
        }

        switch (search)
        {
            case TableSearch.NeedsPlaceholder:
                _world.Trace("operator creates an empty ConfigMap");
                return await WriteAsync(() => api.TableVersion == tableVersion, () => api.Replace(null, placeholder: true));
            case TableSearch.Found found:
                seen = seen with { Table = found.Table, Restore = found.Restore };
                break;
            case TableSearch.Waiting waiting:
                api.Status = new() { Reconciling = waiting.Finding };
                return waiting.RaiseReplicas is not { } more
                    || await WriteAsync(() => api.WorkloadVersion == workloadVersion, () => Scale(more));
            case TableSearch.Lost lost:
                Narrator.Tell(_world, api.Status, new Decision(new() { Stalled = lost.Finding }));
                api.Status = new() { Stalled = lost.Finding };
                return true;
            default:
                return false;
        }

        var decision = RingStep.Next(seen with { Load = LoadOn(seen) }, _world.Scheduler.Now);
        _remembered = null;
        if (decision.ClaimReplicas is { } claim && (claim != seen.Workload.Replicas || _world.Setup.Bug != Bug.UnfencedScaleDown)
            && !await WriteAsync(() => api.WorkloadVersion == workloadVersion, () => Scale(claim)))
        {
            return false;
        }

        if (decision.Table is { } next
            && !await WriteAsync(() => api.TableVersion == tableVersion, () => Publish(next, decision)))
        {
            return false;
        }

        _remembered = decision.Table ?? seen.Table;
        foreach (var pod in decision.Pods is null ? [] : seen.Pods)
        {
            if (!await CarryOutAsync(WithBug(decision), pod))
            {
                return false;
            }
        }

        if (decision.LowerReplicas is { } lower)
        {
            Process.Pause(StallBeforeLowering ?? default);
            StallBeforeLowering = null;
            if (!await WriteAsync(() => api.WorkloadVersion == workloadVersion, () => Scale(lower)))
            {
                return false;
            }
        }

        Narrator.Tell(_world, api.Status, decision);
        (api.Status, api.LastGeneration) = (decision.Status, Math.Max(api.LastGeneration, decision.Status.TableGeneration));
        _recheckAt = decision.RecheckAt;
        return true;
    }

    private PodOrders WithBug(Decision decision)
    {
        string[] tooEarly = _world.Setup.Bug switch
        {
            Bug.GrantBeforeDrained => ["Draining"],
            Bug.GrantDuringRepair => ["Queued", "AwaitingCopies"],
            _ => [],
        };
        var early = decision.Status.Holds.Where(hold => tooEarly.Contains(hold.Why.Reason))
            .Select(hold => _world.Pod(hold.Pod)?.Uid ?? "");
        return tooEarly.Length == 0
            ? decision.Pods!
            : decision.Pods! with { Granted = decision.Pods.Granted.Concat(early).ToHashSet() };
    }

    /// <summary>Only a grant is conditional on the pod's version.</summary>
    private async Task<bool> CarryOutAsync(PodOrders orders, Pod seen)
    {
        var (granted, uid) = (orders.Granted.Contains(seen.Uid), seen.Uid);
        var changes = granted != seen.RemovalGranted || orders.Forgotten.Contains(uid) || orders.Replaced.Contains(uid)
            || orders.Unreachable.Contains(uid);
        if (seen.Terminating || !changes || _world.Pods.Find(each => each.Uid == uid) is not { } pod)
        {
            return true;
        }

        return await WriteAsync(() => !granted || pod.Status == seen with { Report = null, ReportError = null }, () =>
        {
            pod.Edit(status => status with
            {
                RemovalGranted = granted,
                Removal = orders.Forgotten.Contains(uid) ? null : status.Removal,
                Ready = status.Ready && !orders.Unreachable.Contains(uid),
            });
            if (orders.Replaced.Contains(uid))
            {
                _world.Trace($"operator deletes {pod.Name}");
                _world.Invariants.CheckRemoval(pod);
                pod.Delete();
            }
        });
    }

    /// <summary>Steady traffic, most of it on the lowest slots.</summary>
    private RingLoad? LoadOn(Observation seen)
    {
        if (!seen.Spec.Placement.LoadAware.Enabled || seen.Table is not { } table)
        {
            return null;
        }

        var window = new LoadWindow(1, [.. table.Owners.Select((_, vnode) => 100_000.0 / (vnode + 1))]);
        return new(_world.Scheduler.Now, seen.Pods.Select(pod => pod.Uid).ToHashSet(), window, window);
    }

    private Pod Observe(SimPod pod) => _polls.GetValueOrDefault(pod.Uid) is { Answered: true } poll
        ? pod.Status with { Report = poll.Report, ReportError = poll.Report is null ? "no answer." : null }
        : pod.Status;

    /// <summary>A compare-and-swap whose answer may be lost.</summary>
    private async Task<bool> WriteAsync(Func<bool> unchanged, Action write)
    {
        await Process.SleepAsync(_world.Delay(100));
        if (_world.Api.Down || !unchanged())
        {
            _world.Trace("operator's write is refused");
            return false;
        }

        write();
        return !_world.Chance(_world.FaultRate);
    }

    private void Publish(RoutingTable table, Decision decision)
    {
        Narrator.Tell(_world, _world.Invariants.Table, table);
        _world.Invariants.CheckTable(table, [.. decision.Events.SelectMany(news => news.Lost)]);
        _world.Api.Replace(table);
    }

    private void Scale(int replicas)
    {
        var workload = _world.Api.Workload;
        _world.Invariants.CheckReplicas(replicas);
        _world.Api.Replace(
            workload with
            {
                Replicas = replicas,
                ManagedReplicas = replicas,
                Lagging = replicas != workload.Replicas || workload.Lagging,
            });
    }

    private sealed class Poll
    {
        public View? View { get; set; }

        public MemberReport? Report { get; set; }

        public bool Answered { get; set; }

        public bool InFlight { get; set; }
    }
}
