namespace RingOperator.Simulation.Tests;

/// <summary>Kubernetes' StatefulSet and Deployment controllers, as far as a ring can tell them apart.</summary>
internal sealed class WorkloadController(World world)
{
    /// <summary>For each revision, the hook that fails in it.</summary>
    private readonly List<string?> _flaws = [null];

    /// <summary>A Deployment's ReplicaSets: the pods that each revision should have.</summary>
    private readonly Dictionary<int, int> _sets = [];

    private int _revision;
    private int _lastGood;
    private int _lastRolledOut;
    private int _pods;

    public bool IsFlawed => _flaws[_revision] is not null;

    /// <param name="brokenHook">With <c>instance</c>, the release never turns ready.</param>
    public void RollOut(string? brokenHook = null)
    {
        _flaws.Add(brokenHook);
        RollTo(_flaws.Count - 1);
    }

    public void Undo() => RollTo(_lastGood);

    public void Tick()
    {
        if (world.Api.Down || !world.Installed || world.Chance(0.3))
        {
            return;
        }

        var workload = world.Api.Workload;
        if (world.Spec.WorkloadRef.Kind == WorkloadKind.StatefulSet)
        {
            SyncStatefulSet(workload);
        }
        else
        {
            SyncDeployment(workload.Replicas);
            _sets.Keys.ToList().ForEach(SyncReplicaSet);
        }

        if (workload.Lagging)
        {
            world.Api.Replace(workload with { Lagging = false });
        }
    }

    private static bool IsHealthy(SimPod pod) => pod.Status is { Ready: true, Terminating: false };

    private void RollTo(int revision)
    {
        _revision = revision;
        _lastGood = IsFlawed ? _lastGood : revision;
        world.Pods.ForEach(MarkRevision);
    }

    private void MarkRevision(SimPod pod) => pod.Edit(status => status with
    {
        Outdated = pod.Revision != _revision,
        Withdrawn = world.Spec.WorkloadRef.Kind == WorkloadKind.StatefulSet && pod.Revision != _revision
            && pod.Revision != _lastRolledOut,
    });

    private void SyncStatefulSet(Workload workload)
    {
        var wanted = Enumerable.Range(workload.FirstOrdinal, workload.Replicas).Select(ordinal => $"kv-{ordinal}").ToList();
        foreach (var name in wanted)
        {
            if (!IsHealthy(world.Pod(name) ?? Create(name, _revision)) && !world.Setup.Parallel)
            {
                return;
            }
        }

        var descending = world.Pods.OrderByDescending(pod => workload.PositionOf(pod.Name)).ToList();
        foreach (var pod in descending.Where(pod => !wanted.Contains(pod.Name)))
        {
            ScaleAway(pod);
            if (!world.Setup.Parallel)
            {
                return;
            }
        }

        var next = descending.Find(pod => wanted.Contains(pod.Name) && (pod.Revision != _revision || !IsHealthy(pod)));
        if (next is null)
        {
            _lastRolledOut = _revision;
        }
        else if (next.Revision != _revision)
        {
            world.Guard.TryRemove(next, Remover.Controller);
        }
    }

    /// <summary>
    /// Rolls with a surge of one and none unavailable. It counts by what its ReplicaSets should have, not by their pods.
    /// </summary>
    private void SyncDeployment(int replicas)
    {
        var old = _sets.Keys.Where(revision => revision != _revision && _sets[revision] > 0).ToList();
        var others = old.Sum(revision => _sets[revision]);
        var wanted = _sets[_revision] = Math.Min(replicas, Math.Max(_sets.GetValueOrDefault(_revision), replicas + 1 - others));
        int Available(int revision) => world.Pods.Count(pod => pod.Revision == revision && IsHealthy(pod));

        var removable = others + Math.Min(wanted, Available(_revision)) - replicas;
        foreach (var unhealthyOnly in new[] { true, false })
        {
            foreach (var revision in old)
            {
                var fewer = Math.Max(0, Math.Min(removable, _sets[revision] - (unhealthyOnly ? Available(revision) : 0)));
                (_sets[revision], removable) = (_sets[revision] - fewer, removable - fewer);
            }
        }
    }

    /// <summary>Shrinks by the unready pods first, and then by the last to turn ready.</summary>
    private void SyncReplicaSet(int revision)
    {
        var pods = world.Pods.FindAll(pod => pod.Revision == revision && !pod.Status.Terminating);
        if (pods.Count < _sets[revision])
        {
            Create($"kv-{(char)('a' + (_pods % 26))}{(_pods < 26 ? "" : _pods / 26)}", revision);
        }

        pods.OrderBy(pod => pod.Status.Ready).ThenByDescending(pod => pod.ReadySince).Take(pods.Count - _sets[revision]).ToList()
            .ForEach(ScaleAway);
    }

    private void ScaleAway(SimPod pod)
    {
        if (!pod.Status.Terminating && world.Guard.TryRemove(pod, Remover.Controller))
        {
            world.Invariants.CheckScaledAway(pod);
        }
    }

    private SimPod Create(string name, int revision)
    {
        var zone = world.Setup.Zones == 0 ? null : $"zone-{name.Sum(letter => letter) % world.Setup.Zones}";
        var pod = new SimPod(world, name, $"uid{++_pods}", zone, revision, world.Volumes.For(name)) { Flaw = _flaws[revision] };
        world.Trace($"{name} is created");
        world.Pods.Add(pod);
        MarkRevision(pod);
        world.Api.Touch();
        return pod;
    }
}
