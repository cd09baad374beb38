using System.Collections.Immutable;

namespace RingOperator.Routing.Reports;

/// <summary>The requests that one sidecar has served as primary.</summary>
/// <param name="Series">Changes whenever the counts start again from zero.</param>
/// <param name="Seconds">How long the series has run.</param>
/// <param name="Vnodes">How many vnodes the sidecar's table has.</param>
/// <param name="Served">The vnodes that have had a request, whether or not the member still owns them.</param>
internal sealed record LoadReport(
    string Ring, string Uid, string Series, double Seconds, int Vnodes, ImmutableArray<VnodeLoad> Served);

/// <param name="Requests">Since the series began, so that a reader can take the difference over any period.</param>
/// <param name="Rate">Recent requests per second.</param>
internal sealed record VnodeLoad(int Vnode, long Requests, double Rate);
