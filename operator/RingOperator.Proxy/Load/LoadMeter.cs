using System.Web;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Proxy.Load;

/// <summary>What this member serves as primary: always by vnode, and by key if <c>--hot-keys</c> asks for it.</summary>
/// <param name="hotKeys">How many of the most requested keys to keep.</param>
internal sealed class LoadMeter(string podUid, int hotKeys, TimeProvider time)
{
    private static readonly TimeSpan KeyHalfLife = TimeSpan.FromMinutes(1);

    private readonly RequestCounts _counts = new(time);
    private readonly HotKeys? _keys = hotKeys > 0 ? new(hotKeys) : null;

    /// <summary>For the signals other than requests.</summary>
    public LoadGauge Gauge { get; } = new(time);

    public bool KeepsKeys => _keys is not null;

    public void Count(RoutingTable table, int slot, ReadOnlySpan<byte> key)
    {
        _counts.Count(table, slot);
        _keys?.Count(key);
    }

    public LoadReport Report(RoutingTable table)
    {
        var (gauge, problem) = table.LoadSignal == LoadSignal.Requests ? default : Gauge.Report(table);
        return _counts.Report(table, podUid) with { Gauge = gauge, Problem = problem };
    }

    public HotKey[] HottestKeys(RoutingTable table) =>
    [
        .. (_keys?.List() ?? []).Select(hot => new HotKey(
            HttpUtility.UrlEncode(hot.Key).Replace("+", "%20", StringComparison.Ordinal),
            table.SlotOf(hot.Key),
            table.VnodeOf(table.SlotOf(hot.Key)),
            Math.Round(hot.Count, 1),
            Math.Round(hot.Error, 1))),
    ];

    /// <summary>Keeps the figures recent.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        using var timer = new PeriodicTimer(RequestCounts.Period, time);
        while (await timer.WaitForNextTickAsync(stop))
        {
            _counts.Mark();
            _keys?.Fade(Math.Pow(0.5, RequestCounts.Period / KeyHalfLife));
        }
    }
}

/// <param name="Key">Percent-encoded, as it need not be text.</param>
/// <param name="Error">By how much <paramref name="Requests"/> may be too high.</param>
internal sealed record HotKey(string Key, int Slot, int Vnode, double Requests, double Error);
