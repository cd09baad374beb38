using System.Text;

namespace RingOperator.Proxy.Load;

/// <summary>
/// The most requested keys, by Space-SaveResult (Metwally, Agrawal and El Abbadi): a new key takes the place of the one with the
/// lowest count, and inherits that count. So no count is too low, none is too high by more than its error, and every key with
/// more than one in <paramref name="capacity"/> of the requests is present.
/// </summary>
internal sealed class HotKeys(int capacity)
{
    public const int MaxCapacity = 4096;

    private readonly Lock _lock = new();

    // Keys are bytes. As Latin-1 strings they lose nothing, and get a hash that clients cannot make collide.
    private readonly Dictionary<string, Entry> _byKey = new(capacity);

    /// <summary>A binary heap with the lowest count first. Entries without a key have a count of zero.</summary>
    private readonly Entry[] _heap = [.. Enumerable.Range(0, capacity).Select(place => new Entry { Place = place })];

    public void Count(ReadOnlySpan<byte> key)
    {
        var text = Encoding.Latin1.GetString(key);
        lock (_lock)
        {
            if (!_byKey.TryGetValue(text, out var entry))
            {
                entry = _heap[0];
                if (entry.Key is not null)
                {
                    _byKey.Remove(entry.Key);
                }

                (entry.Key, entry.Error) = (text, entry.Count);
                _byKey.Add(text, entry);
            }

            entry.Count++;
            Sink(entry);
        }
    }

    /// <summary>Scales all counts down, so that what was hot long ago gives way. Their order stays as it is.</summary>
    public void Fade(double factor)
    {
        lock (_lock)
        {
            foreach (var entry in _heap)
            {
                (entry.Count, entry.Error) = (entry.Count * factor, entry.Error * factor);
            }
        }
    }

    /// <summary>Hottest first.</summary>
    public List<(byte[] Key, double Count, double Error)> List()
    {
        List<(string Key, double Count, double Error)> entries;
        lock (_lock)
        {
            entries = [.. _byKey.Select(pair => (pair.Key, pair.Value.Count, pair.Value.Error))];
        }

        entries.Sort((a, b) => b.Count.CompareTo(a.Count));
        return [.. entries.Select(each => (Encoding.Latin1.GetBytes(each.Key), each.Count, each.Error))];
    }

    private void Sink(Entry entry)
    {
        for (var child = (2 * entry.Place) + 1; child < _heap.Length; child = (2 * entry.Place) + 1)
        {
            var lower = child + 1 < _heap.Length && _heap[child + 1].Count < _heap[child].Count ? _heap[child + 1] : _heap[child];
            if (lower.Count >= entry.Count)
            {
                return;
            }

            (entry.Place, lower.Place) = (lower.Place, entry.Place);
            (_heap[entry.Place], _heap[lower.Place]) = (entry, lower);
        }
    }

    private sealed class Entry
    {
        public string? Key { get; set; }

        public double Count { get; set; }

        public double Error { get; set; }

        public int Place { get; set; }
    }
}
