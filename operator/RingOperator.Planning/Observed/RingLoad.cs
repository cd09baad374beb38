using System.Collections.Immutable;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Observed;

/// <summary>A ring's traffic in its last two intervals.</summary>
/// <param name="At">When the later one ended.</param>
/// <param name="Pods">The UIDs of the pods that were counted, each all through both.</param>
internal sealed record RingLoad(DateTimeOffset At, IReadOnlySet<string> Pods, LoadWindow Earlier, LoadWindow Later)
{
    /// <summary>From three successive readings of every sidecar. Null if some requests may have gone uncounted.</summary>
    public static RingLoad? Of(DateTimeOffset at, LoadReport[] first, LoadReport[] second, LoadReport[] third) =>
        LoadWindow.Between(first, second) is { } earlier && LoadWindow.Between(second, third) is { } later
            ? new(at, third.Select(report => report.Uid).ToHashSet(), earlier, later)
            : null;
}

/// <param name="Requests">For each vnode, whichever members served it. Moves therefore do not put a window out of date.</param>
internal sealed record LoadWindow(double Seconds, ImmutableArray<double> Requests)
{
    /// <summary>Null if a pod came or went, a sidecar restarted, or the vnodes split.</summary>
    public static LoadWindow? Between(LoadReport[] before, LoadReport[] after)
    {
        var pairs = before
            .Join(after, Series, Series, (start, end) => (Start: start, End: end, Seconds: end.Seconds - start.Seconds))
            .ToList();
        var sameSidecars = pairs.Count > 0 && pairs.Count == before.Length && pairs.Count == after.Length;
        if (!sameSidecars || pairs.Exists(pair => pair.Seconds <= 0 || pair.End.Vnodes != after[0].Vnodes))
        {
            return null;
        }

        var seconds = pairs.Average(pair => pair.Seconds);
        var requests = new double[after[0].Vnodes];
        foreach (var (start, end, own) in pairs)
        {
            // A sidecar that answered late has counted for longer, and must not look busier for it.
            var known = start.Served.ToDictionary(load => load.Vnode, load => load.Requests);
            foreach (var load in end.Served)
            {
                requests[load.Vnode] += (load.Requests - known.GetValueOrDefault(load.Vnode)) * seconds / own;
            }
        }

        return new(seconds, [.. requests]);
    }

    private static (string, string, int) Series(LoadReport report) => (report.Uid, report.Series, report.Vnodes);
}
