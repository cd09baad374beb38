using System.Diagnostics.Metrics;
using RingOperator.Protocol.Telemetry;

namespace RingOperator.Proxy.Telemetry;

/// <summary>What became of a request at one sidecar.</summary>
internal enum Outcome
{
    Served,
    Forwarded,
    Replicated,

    /// <summary>It had no key, or was not for this pod.</summary>
    Refused,

    /// <summary>No owner took it in time, or the connection to one broke.</summary>
    Failed,
}

/// <summary>Counts requests by their outcome. The counter is observed, so that each outcome shows from zero.</summary>
internal sealed class RequestMetrics
{
    private readonly long[] _requests = new long[Enum.GetValues<Outcome>().Length];

    public RequestMetrics(Meter meter) => meter.CreateObservableCounter(
        MemberMetrics.Prefix + "requests",
        () => Enum.GetValues<Outcome>().Select(outcome => new Measurement<long>(
            Volatile.Read(ref _requests[(int)outcome]),
            KeyValuePair.Create<string, object?>("outcome", outcome.ToString().ToLowerInvariant()))),
        description: "Requests, by what this sidecar did with them.");

    public void Count(Outcome outcome) => Interlocked.Increment(ref _requests[(int)outcome]);
}
