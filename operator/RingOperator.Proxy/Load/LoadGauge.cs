using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Proxy.Load;

/// <summary>
/// Each vnode's level of load, added up over time. A level counts from its measurement until the next, so a reader gets the mean
/// over any period from the difference of two totals.
/// </summary>
internal sealed class LoadGauge(TimeProvider time)
{
    /// <summary>For how long levels stand in for measurements that fail. After that the load is unknown, and not zero.</summary>
    public static readonly TimeSpan Validity = TimeSpan.FromSeconds(10);

    private readonly Lock _lock = new();
    private Series? _series;
    private string? _failure;

    /// <param name="levels">By vnode. The gauge keeps the array.</param>
    public void Set(LoadSignal signal, double[] levels)
    {
        lock (_lock)
        {
            var now = time.GetTimestamp();
            _series = Current(signal, levels.Length, now) is { } series
                ? series with { Totals = TotalsAt(series, now), Levels = levels, Measured = now }
                : new(Guid.NewGuid().ToString("N")[..16], signal, Began: now, Measured: now, new double[levels.Length], levels);
            _failure = null;
        }
    }

    /// <summary>Notes why a measurement failed. Returns whether that is news.</summary>
    public bool Fail(string cause)
    {
        lock (_lock)
        {
            var isNews = _failure != cause;
            _failure = cause;
            return isNews;
        }
    }

    /// <summary>The figures for the table's signal, or else the reason why there are none.</summary>
    public (GaugeReport? Gauge, string? Problem) Report(RoutingTable table)
    {
        lock (_lock)
        {
            var now = time.GetTimestamp();
            if (Current(table.LoadSignal, table.Owners.Length, now) is not { } series)
            {
                return (null, _failure);
            }

            var carried = TotalsAt(series, now).Select((total, vnode) => new VnodeLevel(vnode, total, series.Levels[vnode]))
                .Where(load => load.Total > 0 || load.Level > 0);
            return (new(series.Signal, series.Id, time.GetElapsedTime(series.Began, now).TotalSeconds, [.. carried]), null);
        }
    }

    private Series? Current(LoadSignal signal, int vnodes, long now) =>
        _series is { } series && (series.Signal, series.Levels.Length) == (signal, vnodes)
        && time.GetElapsedTime(series.Measured, now) <= Validity
            ? series
            : null;

    private double[] TotalsAt(Series series, long now)
    {
        var seconds = time.GetElapsedTime(series.Measured, now).TotalSeconds;
        return [.. series.Totals.Zip(series.Levels, (total, level) => total + (level * seconds))];
    }

    /// <param name="Totals">Up to the time at which the levels were measured.</param>
    private sealed record Series(string Id, LoadSignal Signal, long Began, long Measured, double[] Totals, double[] Levels);
}
