namespace RingOperator.Simulation.Tests;

/// <summary>What outlives a pod's containers, and under persistent storage the pod itself.</summary>
internal sealed record Volume(string Name, Disk Disk, MemoryJournalStore Journal)
{
    public bool Full { get; set; }
}

/// <summary>The claims, each named after its pod, and the volumes that they are bound to.</summary>
internal sealed class Volumes(World world)
{
    private readonly Dictionary<string, Volume> _bound = [];
    private readonly Dictionary<string, Volume> _retained = [];
    private int _made;

    /// <summary>The data under this name, whether or not a pod has it mounted.</summary>
    public Disk? DiskOf(string name) =>
        world.Pod(name)?.Disk ?? (world.Spec.Storage == Storage.Persistent ? _bound.GetValueOrDefault(name)?.Disk : null);

    public Volume For(string name) =>
        _bound[name] = (world.Spec.Storage == Storage.Persistent ? _bound.GetValueOrDefault(name) : null)
            ?? new($"pv-{++_made}", new(world.Spec.Slots), new());

    /// <summary>Deletes a claim and its pod. The volume is retained.</summary>
    public void Replace(string name)
    {
        world.Pod(name)?.Destroy();
        if (_bound.Remove(name, out var old))
        {
            _retained[old.Name] = old;
        }
    }

    public void BringBack(string name, string volume)
    {
        Replace(name);
        _bound[name] = _retained[volume];
    }

    /// <summary>Binds each of two claims to the other's volume.</summary>
    public void Swap(string one, string other)
    {
        world.Pod(one)?.Destroy();
        world.Pod(other)?.Destroy();
        (_bound[one], _bound[other]) = (_bound[other], _bound[one]);
    }

    /// <summary>Restores every volume from a backup taken now, into new volumes.</summary>
    public void RestoreAll()
    {
        foreach (var (name, volume) in _bound.ToList())
        {
            _bound[name] = volume with { Name = $"pv-{++_made}" };
        }
    }
}

/// <summary>A state folder on a volume that may be full.</summary>
internal sealed class SimJournal(Volume volume, MemoryJournalStore files) : IJournalStore
{
    public (Journal? Journal, RoutingTable? Table) Load() => files.Load();

    public void Save(Journal journal) => Writable().Save(journal);

    public void Save(RoutingTable table) => Writable().Save(table);

    public void SetTableAside() => files.SetTableAside();

    public RoutingTable? LoadSetAside() => files.LoadSetAside();

    public string? Shortage() => volume.Full ? "The volume has 0 KiB free." : null;

    private MemoryJournalStore Writable() => volume.Full ? throw new IOException("No space left on device.") : files;
}
