namespace RingOperator.Simulation.Tests;

/// <summary>What an app of the External kind has loaded. It keeps writes in memory until it is told to release.</summary>
internal sealed class Workspace(string instance, int slots)
{
    public string Instance => instance;

    /// <summary>For each slot that it works on, the epoch.</summary>
    public long?[] Epochs { get; } = new long?[slots];

    public TimeSpan[] BusyUntil { get; } = new TimeSpan[slots];

    /// <summary>It starts no job on a slot that it has lately been asked for.</summary>
    public TimeSpan[] AskedUntil { get; } = new TimeSpan[slots];

    /// <summary>Its sidecar could not stop it, at a time when its kubelet could not say so. No lease covers that.</summary>
    public bool OutOfReach { get; set; }
}

/// <summary>The storage outside the ring. It outlives the ring, and refuses a save under an old epoch.</summary>
internal sealed class Database(World world)
{
    private readonly Write?[] _saved = new Write?[world.Spec.Slots];
    private readonly (long Epoch, string? Instance)[] _fences = new (long, string?)[world.Spec.Slots];

    public void Acquire(SimPod pod, int slot, long epoch)
    {
        var app = pod.Workspace!;
        if (app.Epochs[slot] == epoch)
        {
            return;
        }

        world.Invariants.CheckAcquire(pod, slot, epoch, _fences[slot]);
        _fences[slot] = epoch >= _fences[slot].Epoch ? (epoch, app.Instance) : _fences[slot];
        (app.Epochs[slot], pod.Disk.Writes[slot]) = (epoch, _saved[slot]);
    }

    /// <param name="saves">False for an app that dies, or cannot reach the database.</param>
    public void Release(SimPod pod, int slot, bool saves)
    {
        var app = pod.Workspace!;
        if (app.Epochs[slot] is not { } epoch)
        {
            return;
        }

        if (epoch >= _fences[slot].Epoch)
        {
            _saved[slot] = saves ? pod.Disk.Writes[slot] : _saved[slot];
            world.Invariants.CheckRelease(pod, slot, _saved[slot], cutsJob: app.BusyUntil[slot] > world.Scheduler.Elapsed);
        }

        (app.Epochs[slot], app.BusyUntil[slot], app.AskedUntil[slot], pod.Disk.Writes[slot]) = (null, default, default, null);
        app.OutOfReach &= app.Epochs.Any(held => held is not null);
    }
}

/// <summary>One sidecar's calls to such an app. A call takes effect as it arrives, and its answer may be slow or lost.</summary>
internal sealed class SimTenureHooks(World world, SimPod pod, Process process) : ITenureHooks
{
    public async Task AcquireAsync(string instance, SlotRange slots, long epoch, CancellationToken cancel)
    {
        await ArriveAsync("acquire", instance, cancel);
        world.Trace($"{pod.Name} acquires slots {slots}");
        Each(slots).ForEach(slot => world.Database.Acquire(pod, slot, epoch));
        await AnswerAsync("acquire", cancel);
    }

    public async Task<TimeSpan?> ReleaseAsync(string instance, SlotRange slots, bool force, CancellationToken cancel)
    {
        await ArriveAsync("release", instance, cancel);
        var (app, now) = (pod.Workspace!, world.Scheduler.Elapsed);
        if (!force && Each(slots).Exists(slot => app.BusyUntil[slot] > now))
        {
            Each(slots).ForEach(slot => app.AskedUntil[slot] = now + TimeSpan.FromSeconds(10));
            return TimeSpan.Zero;
        }

        if (Each(slots).Exists(slot => app.Epochs[slot] is not null) && !(world.Setup.Bug == Bug.SkipRelease && !force))
        {
            world.Trace($"{pod.Name} releases slots {slots}{(force ? ", forced" : "")}");
            Each(slots).ForEach(slot => world.Database.Release(pod, slot, saves: !pod.Isolated));
        }

        await AnswerAsync("release", cancel);
        return null;
    }

    private static List<int> Each(SlotRange slots) => [.. Enumerable.Range(slots.First, slots.Count)];

    private async Task ArriveAsync(string hook, string instance, CancellationToken cancel)
    {
        await process.SleepAsync(world.Delay(50), cancel);
        if (pod.App != instance || pod.BrokenHook == hook || pod.Flaw == hook)
        {
            throw new HandoffException(pod.App != instance ? "The app has restarted." : $"The app's {hook} hook answered 500.");
        }
    }

    private async Task AnswerAsync(string hook, CancellationToken cancel)
    {
        await process.SleepAsync(world.Delay(world.Chance(world.FaultRate) ? 10_000 : 300), cancel);
        if (world.Chance(world.FaultRate))
        {
            throw new HandoffException($"The app's {hook} hook failed.");
        }
    }
}
