using System.Collections.Immutable;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Observed;

/// <summary>A ring's load in its last two intervals.</summary>
/// <param name="At">When the later one ended.</param>
/// <param name="Pods">The UIDs of the pods that were counted, each all through both.</param>
internal sealed record RingLoad(DateTimeOffset At, IReadOnlySet<string> Pods, LoadWindow Earlier, LoadWindow Later)
{
    public LoadWindow Both =>
        new(Earlier.Seconds + Later.Seconds, [.. Earlier.Loads.Zip(Later.Loads, (a, b) => a + b)], Later.Signal);

    /// <summary>From three successive readings of every sidecar. Null if some load may have gone uncounted.</summary>
    public static RingLoad? Of(
        DateTimeOffset at, LoadSignal signal, LoadReport[] first, LoadReport[] second, LoadReport[] third) =>
        LoadWindow.Between(first, second, signal) is { } earlier && LoadWindow.Between(second, third, signal) is { } later
            ? new(at, third.Select(report => report.Uid).ToHashSet(), earlier, later)
            : null;
}

/// <param name="Loads">
/// Requests, or another signal's level times the seconds that it lasted. They are for each vnode, whichever members served it,
/// so moves do not put a window out of date.
/// </param>
internal sealed record LoadWindow(double Seconds, ImmutableArray<double> Loads, LoadSignal Signal = LoadSignal.Requests)
{
    /// <summary>
    /// What one chance arrival adds to a load: a request, or a connection that stays all through the window. An app's figure has
    /// no known unit, and is taken as exact.
    /// </summary>
    public double Grain => Signal switch { LoadSignal.Requests => 1, LoadSignal.Connections => Seconds, _ => 0 };

    /// <summary>Null if a pod came or went, a sidecar restarted or did not measure this signal, or the vnodes split.</summary>
    public static LoadWindow? Between(LoadReport[] before, LoadReport[] after, LoadSignal signal = LoadSignal.Requests)
    {
        var pairs = Readings(before, signal)
            .Join(Readings(after, signal), start => start.Series, end => end.Series, (start, end) =>
                (Start: start, End: end, Seconds: end.Seconds - start.Seconds))
            .ToList();
        var sameSidecars = pairs.Count > 0 && pairs.Count == before.Length && pairs.Count == after.Length;
        if (!sameSidecars || pairs.Exists(pair => pair.Seconds <= 0 || pair.End.Series.Vnodes != after[0].Vnodes))
        {
            return null;
        }

        var seconds = pairs.Average(pair => pair.Seconds);
        var loads = new double[after[0].Vnodes];
        foreach (var (start, end, own) in pairs)
        {
            // A sidecar that answered late has counted for longer, and must not look busier for it.
            foreach (var (vnode, total) in end.Totals)
            {
                loads[vnode] += (total - start.Totals.GetValueOrDefault(vnode)) * seconds / own;
            }
        }

        return new(seconds, [.. loads], signal);
    }

    private static IEnumerable<Reading> Readings(LoadReport[] reports, LoadSignal signal) => signal == LoadSignal.Requests
        ? reports.Select(report => new Reading(
            (report.Uid, report.Series, report.Vnodes),
            report.Seconds,
            report.Served.ToDictionary(load => load.Vnode, load => (double)load.Requests)))
        : reports.Where(report => report.Gauge?.Signal == signal).Select(report => new Reading(
            (report.Uid, report.Gauge!.Series, report.Vnodes),
            report.Gauge.Seconds,
            report.Gauge.Carried.ToDictionary(load => load.Vnode, load => load.Total)));

    /// <summary>One sidecar's totals by vnode. Only those of one series can be subtracted.</summary>
    private sealed record Reading((string Uid, string Id, int Vnodes) Series, double Seconds, Dictionary<int, double> Totals);
}
