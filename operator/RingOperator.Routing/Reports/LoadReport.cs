using System.Collections.Immutable;

namespace RingOperator.Routing.Reports;

/// <summary>The requests that one sidecar has served as primary.</summary>
/// <param name="Series">Changes whenever the counts start again from zero.</param>
/// <param name="Seconds">How long the series has run.</param>
/// <param name="Vnodes">How many vnodes the sidecar's table has.</param>
/// <param name="Served">The vnodes that have had a request, whether or not the member still owns them.</param>
internal sealed record LoadReport(
    string Ring, string Uid, string Series, double Seconds, int Vnodes, ImmutableArray<VnodeLoad> Served)
{
    /// <summary>Null under the signal Requests, from a sidecar that knows no other, or with a <see cref="Problem"/>.</summary>
    public GaugeReport? Gauge { get; init; }

    /// <summary>Why there is no <see cref="Gauge"/>, although the table asks for one.</summary>
    public string? Problem { get; init; }
}

/// <param name="Requests">Since the series began, so that a reader can take the difference over any period.</param>
/// <param name="Rate">Recent requests per second.</param>
internal sealed record VnodeLoad(int Vnode, long Requests, double Rate);

/// <summary>A load that lasts, where a request passes: open connections, or the app's own figure.</summary>
/// <param name="Series">Changes whenever the totals start again from zero.</param>
/// <param name="Seconds">How long the series has run.</param>
/// <param name="Carried">The vnodes that have had any load, whether or not the member still owns them.</param>
internal sealed record GaugeReport(LoadSignal Signal, string Series, double Seconds, ImmutableArray<VnodeLevel> Carried);

/// <param name="Total">The level times the seconds that it lasted, since the series began. It adds up as requests do.</param>
/// <param name="Level">The load now.</param>
internal sealed record VnodeLevel(int Vnode, double Total, double Level);
