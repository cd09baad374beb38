namespace RingOperator.Simulation.Tests;

/// <summary>A write. Like the example store's, they are ordered by epoch and then by sequence.</summary>
internal readonly record struct Write(long Epoch, long Sequence, bool Deletes = false)
{
    /// <summary>Whether what was found is no older than the write. After a delete, nothing need be found.</summary>
    public static bool Reflects(Write? found, Write? write) => write is null || (found?.Covers(write) ?? write.Value.Deletes);

    public bool Covers(Write? other) => other is not { } write || (Epoch, Sequence).CompareTo((write.Epoch, write.Sequence)) >= 0;
}

/// <summary>An app's data: one register per slot.</summary>
internal sealed class Disk(int slots)
{
    public Write?[] Writes { get; } = new Write?[slots];

    /// <summary>When each was applied, by <see cref="Clock"/>.</summary>
    public long[] Applied { get; } = new long[slots];

    public long Clock { get; private set; }

    public bool Has(int slot, Write? write) => Write.Reflects(Writes[slot], write);

    public void Apply(int slot, Write write)
    {
        if (write.Covers(Writes[slot]))
        {
            (Writes[slot], Applied[slot]) = (write, ++Clock);
        }
    }
}

/// <summary>One sidecar's calls to its app's hooks, which can fail before they act, after it, or half way.</summary>
internal sealed class SimHooks(World world, SimPod pod, Process process) : IAppHooks
{
    public bool SkipsDrops { get; init; }

    public Task<string> InstanceAsync(CancellationToken cancel) =>
        pod.App is { } instance
            ? Task.FromResult(instance)
            : Task.FromException<string>(
                new HandoffException("The app is not running.", new NotSentException("refused") { WasRefused = true }));

    public async Task<Export> ExportAsync(string instance, SlotRange slots, string? since, CancellationToken cancel)
    {
        await EnterAsync("export", instance, cancel);

        // Like a counter in memory, another process's cursor makes the app leave changes out.
        var (disk, after) = (
            pod.Disk,
            since?.Split('@') is [var clock, var giver] ? (giver == instance ? long.Parse(clock, null) : long.MaxValue) : 0);

        // Only an export since a cursor must have the deletes.
        var writes = Each(slots).Where(slot => disk.Writes[slot] is { } write && disk.Applied[slot] > after
            && (since is not null || !world.Invariants.IsSettledDelete(slot, write)));
        return new(
            new Payload([.. writes.Select(slot => (slot, disk.Writes[slot]!.Value))], whole: since is null),
            world.Setup.AppHasCursors ? $"{disk.Clock}@{instance}" : null);
    }

    public async Task ImportAsync(string instance, SlotRange slots, Export export, CancellationToken cancel)
    {
        var (writes, whole) = (((Payload)export.Body).Writes, ((Payload)export.Body).Whole);
        if (whole && world.Setup.ImportTime > TimeSpan.Zero)
        {
            await process.SleepAsync(world.About(world.Setup.ImportTime), cancel);
        }

        await EnterAsync("import", instance, cancel);
        if (pod.Volume.Full)
        {
            throw new HandoffException("The app's import hook answered 507.");
        }

        foreach (var (slot, write) in writes)
        {
            pod.Disk.Apply(slot, write);
            MayFail("import");
        }

        world.Trace($"{pod.Name} imports {Wording.Count(writes.Count, "write")} to slots {slots}");
    }

    public async Task DropAsync(string instance, SlotRange slots, CancellationToken cancel)
    {
        await EnterAsync("drop", instance, cancel);
        if (!SkipsDrops)
        {
            Drop(slots);
        }

        MayFail("drop");
    }

    public void Drop(SlotRange slots)
    {
        if (Each(slots).Any(slot => pod.Disk.Writes[slot] is not null))
        {
            world.Trace($"{pod.Name} drops slots {slots}");
        }

        foreach (var slot in Each(slots))
        {
            world.Invariants.CheckDrop(pod, slot);
            pod.Disk.Writes[slot] = null;
        }
    }

    private static IEnumerable<int> Each(SlotRange slots) => Enumerable.Range(slots.First, slots.Last - slots.First + 1);

    private async Task EnterAsync(string hook, string instance, CancellationToken cancel)
    {
        await process.SleepAsync(world.Delay(world.Chance(world.FaultRate) ? 10_000 : 300), cancel);
        MayFail(hook);
        if (pod.App != instance || pod.BrokenHook == hook || pod.Flaw == hook)
        {
            throw new HandoffException(pod.App != instance ? "The app has restarted." : $"The app's {hook} hook answered 500.");
        }
    }

    private void MayFail(string hook)
    {
        if (world.Chance(world.FaultRate / 2))
        {
            throw new HandoffException($"The app's {hook} hook failed.");
        }
    }

    private sealed class Payload(List<(int Slot, Write Write)> writes, bool whole) : MemoryStream
    {
        public bool Whole => whole;

        public List<(int Slot, Write Write)> Writes => writes;
    }
}
