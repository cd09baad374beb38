using System.Diagnostics.Metrics;

namespace RingOperator.Protocol.Telemetry;

/// <summary>Counts a member's moves and holds. Keys, slots and member names are never labels.</summary>
internal sealed class MemberMetrics
{
    public const string MeterName = "RingOperator.Sidecar";
    public const string Prefix = "ringoperator_sidecar_";

    private readonly Histogram<double> _handoffs;
    private readonly Histogram<double> _cutovers;
    private readonly Histogram<double> _holds;
    private long _failures;
    private long _bytes;

    public MemberMetrics(Meter meter)
    {
        // Counters are observed, so that they show from zero and a rate sees their first rise.
        meter.CreateObservableCounter(
            Prefix + "move_failures", () => Volatile.Read(ref _failures), null, "Failed attempts at moves to this member.");
        meter.CreateObservableCounter(Prefix + "imported", () => Volatile.Read(ref _bytes), "By", "Bytes streamed into the app.");
        var seconds = new InstrumentAdvice<double>
        {
            HistogramBucketBoundaries = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300],
        };
        _handoffs = meter.CreateHistogram(
            Prefix + "handoff", "s", "Time from seeing a move to its cutover, at the target.", null, seconds);
        _cutovers = meter.CreateHistogram(
            Prefix + "cutover", "s", "Time for which a move held requests, at the source.", null, seconds);
        _holds = meter.CreateHistogram(Prefix + "hold", "s", "Time for which a request waited for an owner.", null, seconds);
    }

    public void Imported(long bytes) => Interlocked.Add(ref _bytes, bytes);

    public void MoveFailed() => Interlocked.Increment(ref _failures);

    public void MoveDone(TimeSpan took) => _handoffs.Record(took.TotalSeconds);

    public void CutoverEnded(TimeSpan took) => _cutovers.Record(took.TotalSeconds);

    public void HoldEnded(TimeSpan took) => _holds.Record(took.TotalSeconds);
}
