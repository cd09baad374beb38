using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using RingOperator.Planning.Decisions;

namespace RingOperator.Controller.Telemetry;

/// <summary>
/// The operator's metrics. Only the leader has series for rings, and each ring's go when it does. A ring has the same few
/// series at any size: members, moves and slots are never labels.
/// </summary>
internal sealed class RingMetrics : IDisposable
{
    public const string MeterName = "RingOperator.Controller";

    private const string RingPrefix = "ringoperator_ring_";

    private readonly Meter _meter = new(MeterName);
    private readonly ConcurrentDictionary<ObjectKey, Ring> _rings = new();
    private readonly Histogram<double> _duration;
    private long _reconciles;
    private long _errors;
    private long _tableWrites;

    public RingMetrics(TimeProvider time)
    {
        _duration = _meter.CreateHistogram<double>(
            "ringoperator_reconcile_duration", "s", "How long a step took.", tags: null,
            new() { HistogramBucketBoundaries = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10] });

        // Observed, so that they show from zero and a rate sees the first one.
        _meter.CreateObservableCounter("ringoperator_reconciles", () => Volatile.Read(ref _reconciles), null, "Steps taken.");
        _meter.CreateObservableCounter(
            "ringoperator_reconcile_errors", () => Volatile.Read(ref _errors), null, "Steps that failed, conflicts aside.");
        _meter.CreateObservableCounter(
            "ringoperator_table_writes", () => Volatile.Read(ref _tableWrites), null, "Tables written.");
        _meter.CreateObservableGauge("ringoperator_leader", () => Leading ? 1 : 0, null, "1 on the leader, 0 on a standby.");

        Gauge("members", "Members that are ready and due a share.", ring => ring.Status?.ActiveMembers);
        Gauge("desired_members", "The size asked for.", ring => ring.Figures?.Asked);
        Gauge("table_generation", "The highest generation written.", ring => ring.Status?.TableGeneration);
        Gauge("vnodes_to_move", "Vnodes that are not yet where they belong.", ring => ring.Status?.VnodesToMove);
        Gauge("moves_in_flight", "Moves published and not yet committed.", ring => ring.Status?.MovesInFlight);
        Gauge("missing_copies", "Copies short of the replication factor.", ring => ring.Status?.MissingCopies);
        Gauge("fullest_member_ratio", "The highest ratio of a member's copies to its share.", ring => ring.Figures?.Fill?.Most);
        Gauge("emptiest_member_ratio", "The lowest ratio of a member's copies to its share.", ring => ring.Figures?.Fill?.Least);
        Gauge("oldest_move_age_seconds", "How long the oldest move has been in flight.", ring =>
            ring.Figures?.OldestMove is { } since ? (time.GetUtcNow() - since).TotalSeconds : 0);
        Gauge("holds", "Pods that someone waits to remove and that may not go yet.", ring => ring.Held.Count());
        Gauge("oldest_hold_age_seconds", "How long the oldest of those has been waited for.", ring =>
            ring.Held.Select(hold => (time.GetUtcNow() - hold.Since).TotalSeconds).DefaultIfEmpty().Max());
        Gauge("last_loss_timestamp_seconds", "When slots last lost their only copy; 0 if none ever did.", ring =>
            ring.Status?.LastLoss?.At.ToUnixTimeSeconds() ?? 0);
        _meter.CreateObservableCounter(
            RingPrefix + "lost_slots", () => Measure(ring => ring.LostSlots), null, "Slots that lost their last copy.");
        _meter.CreateObservableCounter(
            RingPrefix + "moves",
            () => Measure("outcome", ring => [("committed", ring.Committed), ("given_up", ring.GivenUp)]),
            null,
            "Moves that have ended, by how.");
        _meter.CreateObservableGauge(
            RingPrefix + "condition",
            () => Measure("type", ring => (ring.Status?.Conditions ?? []).Select(each => (each.Type, each.IsTrue ? 1L : 0))),
            null,
            "1 while the condition is true.");
    }

    public bool Leading { get; set; }

    /// <summary>Several operators may share a process, and each exports its own instruments only.</summary>
    public bool Owns(Instrument instrument) => instrument.Meter == _meter;

    public void Reconciled(TimeSpan duration)
    {
        Interlocked.Increment(ref _reconciles);
        _duration.Record(duration.TotalSeconds);
    }

    public void ReconcileFailed() => Interlocked.Increment(ref _errors);

    /// <summary>Moves count as ended here, since a step whose write fails is taken again.</summary>
    public void TableWritten(ObjectKey key, StepFigures? figures)
    {
        Interlocked.Increment(ref _tableWrites);
        Update(key, ring => ring with
        {
            Committed = ring.Committed + (figures?.MovesCommitted ?? 0),
            GivenUp = ring.GivenUp + (figures?.MovesGivenUp ?? 0),
        });
    }

    public void Stepped(ObjectKey key, StepFigures? figures) => Update(key, ring => ring with { Figures = figures });

    public void SlotsLost(ObjectKey key, int slots) => Update(key, ring => ring with { LostSlots = ring.LostSlots + slots });

    public void Show(ObjectKey key, ShardRingStatus status) => Update(key, ring => ring with { Status = status });

    public void Hide(ObjectKey key) => _rings.TryRemove(key, out _);

    public void Dispose() => _meter.Dispose();

    private static KeyValuePair<string, object?>[] Labels(ObjectKey ring) =>
        [new("namespace", ring.Namespace), new("ring", ring.Name)];

    /// <summary>No two workers have the same ring at once.</summary>
    private void Update(ObjectKey key, Func<Ring, Ring> change) => _rings[key] = change(_rings.GetValueOrDefault(key) ?? new());

    private void Gauge(string name, string description, Func<Ring, double?> read) =>
        _meter.CreateObservableGauge(RingPrefix + name, () => Measure(read), null, description);

    private IEnumerable<Measurement<double>> Measure(Func<Ring, double?> read) =>
        from ring in _rings
        let value = read(ring.Value)
        where value is not null
        select new Measurement<double>(value.Value, Labels(ring.Key));

    private IEnumerable<Measurement<long>> Measure(string label, Func<Ring, IEnumerable<(string Label, long Value)>> read) =>
        from ring in _rings
        from series in read(ring.Value)
        select new Measurement<long>(series.Value, [.. Labels(ring.Key), new(label, series.Label)]);

    private sealed record Ring(
        ShardRingStatus? Status = null, StepFigures? Figures = null, long LostSlots = 0, long Committed = 0, long GivenUp = 0)
    {
        public IEnumerable<HoldStatus> Held => (Status?.Holds ?? []).Where(hold => !hold.IsGranted);
    }
}
