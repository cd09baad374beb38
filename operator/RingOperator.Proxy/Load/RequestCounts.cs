using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Proxy.Load;

/// <summary>
/// Counts the requests that this member serves as primary. It counts by slot, so that a split of vnodes loses nothing, and
/// apart from the view, so that traffic wakes nobody who waits for a change.
/// </summary>
internal sealed class RequestCounts(TimeProvider time)
{
    /// <summary>Rates cover between one and two of these.</summary>
    public static readonly TimeSpan Period = TimeSpan.FromSeconds(10);

    private readonly Lock _lock = new();
    private volatile Series _series = new(0, time.GetTimestamp());

    public void Count(RoutingTable table, int slot) => Interlocked.Increment(ref SeriesFor(table).Counts[slot]);

    /// <summary>Starts the next period.</summary>
    public void Mark()
    {
        lock (_lock)
        {
            var series = _series;
            series.Counts.CopyTo(series.Older.Counts, 0);
            (series.Older, series.Newer) = (series.Newer, (series.Older.Counts, time.GetTimestamp()));
        }
    }

    public LoadReport Report(RoutingTable table, string uid)
    {
        lock (_lock)
        {
            var series = SeriesFor(table);
            var recently = Math.Max(time.GetElapsedTime(series.Older.At).TotalSeconds, 1);
            var served = new List<VnodeLoad>();
            for (var vnode = 0; vnode < table.Owners.Length; vnode++)
            {
                if (Sum(series.Counts, table.SlotsOf(vnode)) is > 0 and var requests)
                {
                    var recent = requests - Sum(series.Older.Counts, table.SlotsOf(vnode));
                    served.Add(new(vnode, requests, Math.Round(recent / recently, 3)));
                }
            }

            var seconds = time.GetElapsedTime(series.Began).TotalSeconds;
            return new(table.Ring, uid, series.Id, seconds, table.Owners.Length, [.. served]);
        }
    }

    private static long Sum(long[] counts, SlotRange slots) =>
        new ArraySegment<long>(counts, slots.First, slots.Last - slots.First + 1).Sum();

    private Series SeriesFor(RoutingTable table)
    {
        if (_series is var series && series.Counts.Length == table.Slots)
        {
            return series;
        }

        lock (_lock)
        {
            return _series.Counts.Length == table.Slots ? _series : _series = new(table.Slots, time.GetTimestamp());
        }
    }

    private sealed class Series(int slots, long began)
    {
        public string Id { get; } = Guid.NewGuid().ToString("N")[..16];

        public long Began { get; } = began;

        public long[] Counts { get; } = new long[slots];

        /// <summary>The counts at the start of the period before this one.</summary>
        public (long[] Counts, long At) Older { get; set; } = (new long[slots], began);

        public (long[] Counts, long At) Newer { get; set; } = (new long[slots], began);
    }
}
