using System.Text.Json.Serialization;

namespace KvStore;

/// <summary>One write. Of two to the same key, the one from the later epoch wins, and within an epoch the later one.</summary>
/// <param name="Value">Null for a delete, which must reach replicas and new owners like any other write.</param>
internal sealed record Write(int Slot, string Key, byte[]? Value, long Epoch, long Sequence);

/// <summary>The latest write to each key, grouped by slot so that a handoff touches only what it moves.</summary>
internal sealed class Store
{
    private readonly Lock _lock = new();
    private readonly Dictionary<int, Dictionary<string, Entry>> _slots = [];
    private readonly Log? _log;
    private long _clock;

    /// <param name="log">Without one, the data goes with the process.</param>
    public Store(Log? log = null)
    {
        _log = log;
        log?.Open(Play);

        // Ticks also went out in cursors and in writes to replicas, which the log does not have. Each start leaps past them all.
        _clock = (log?.CountStart() ?? 0) << 40;
        log?.Compact(_slots.Values.Select(keys => new Change([.. keys.Values], [])));
    }

    /// <summary>A number higher than any before it.</summary>
    public long Tick() => Interlocked.Increment(ref _clock);

    /// <summary>Keeps each write unless a later one is here, so that writes may arrive late or twice.</summary>
    /// <param name="replicated">Whether every replica is known to have them.</param>
    /// <param name="cancel">A request that the sidecar has given up must change nothing: its slot may have moved on.</param>
    public void Apply(IEnumerable<Write> writes, bool replicated, CancellationToken cancel)
    {
        lock (_lock)
        {
            cancel.ThrowIfCancellationRequested();
            Commit(new([.. writes.Select(write => new Entry(write, replicated, Tick()))], []));
        }
    }

    public Entry? Find(int slot, string key)
    {
        lock (_lock)
        {
            return _slots.GetValueOrDefault(slot)?.GetValueOrDefault(key);
        }
    }

    /// <summary>The writes to a slot that were applied after the given tick.</summary>
    public List<Write> Since(int slot, long tick)
    {
        lock (_lock)
        {
            return _slots.TryGetValue(slot, out var keys)
                ? [.. keys.Values.Where(entry => entry.Applied > tick).Select(entry => entry.Write)]
                : [];
        }
    }

    public void Drop(IEnumerable<int> slots, CancellationToken cancel)
    {
        lock (_lock)
        {
            cancel.ThrowIfCancellationRequested();
            Commit(new([], [.. slots.Where(_slots.ContainsKey)]));
        }
    }

    /// <summary>The number of keys that have a value.</summary>
    public int Count()
    {
        lock (_lock)
        {
            return _slots.Values.Sum(keys => keys.Values.Count(entry => entry.Write.Value is not null));
        }
    }

    /// <summary>The log comes first, so that nobody reads what a crash would undo.</summary>
    private void Commit(Change change)
    {
        if (change is not { Kept: [], DroppedSlots: [] })
        {
            _log?.Append(change);
            Play(change);
        }
    }

    private void Play(Change change)
    {
        Array.ForEach(change.DroppedSlots, slot => _slots.Remove(slot));
        foreach (var entry in change.Kept)
        {
            var write = entry.Write;
            var keys = _slots.TryGetValue(write.Slot, out var found) ? found : _slots[write.Slot] = [];
            if (!keys.TryGetValue(write.Key, out var held)
                || (write.Epoch, write.Sequence).CompareTo((held.Write.Epoch, held.Write.Sequence)) >= 0)
            {
                keys[write.Key] = entry;
            }
        }
    }

    internal sealed record Entry(Write Write, bool Replicated, long Applied);
}

// Left to itself, the generated writer would turn a null value into an empty one, and so a delete into a write.
[JsonSourceGenerationOptions(DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(Write))]
[JsonSerializable(typeof(Change))]
internal sealed partial class StoreJson : JsonSerializerContext;
