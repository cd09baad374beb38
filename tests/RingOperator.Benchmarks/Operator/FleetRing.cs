using System.Diagnostics;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing;

namespace RingOperator.Benchmarks;

internal sealed record FleetPod(ObjectKey Key, string Address, StandInSidecar Sidecar);

/// <summary>A table as it came through the watch.</summary>
/// <param name="At">A <see cref="Stopwatch"/> timestamp, from before it was parsed.</param>
/// <param name="Bytes">The size of the event, of which every sidecar is sent a copy.</param>
internal sealed record Arrival(long At, int Bytes, RoutingTable Table);

/// <summary>One ring of a <see cref="Fleet"/>.</summary>
internal sealed class FleetRing(ObjectMeta workload)
{
    private volatile Arrival? _latest;

    public event Action<Arrival>? Arrived;

    public ObjectMeta Workload => workload;

    public ObjectKey Key => workload.Key;

    public IReadOnlyList<FleetPod> Pods { get; set; } = [];

    public Arrival? Latest => _latest;

    public void Deliver(Arrival arrival, string version)
    {
        _latest = arrival;
        Arrived?.Invoke(arrival);
        foreach (var pod in Pods)
        {
            pod.Sidecar.Hear(arrival.Table, version);
        }
    }

    /// <summary>Milliseconds from the start of an action until the first table that shows its effect.</summary>
    public async Task<double> TimeAsync(Func<Task> action, Func<RoutingTable, bool> effect)
    {
        var seen = new TaskCompletionSource<long>(TaskCreationOptions.RunContinuationsAsynchronously);
        void Check(Arrival arrival) => _ = effect(arrival.Table) && seen.TrySetResult(arrival.At);
        Arrived += Check;
        var start = Stopwatch.GetTimestamp();
        await action();
        var end = await seen.Task.WaitAsync(TimeSpan.FromMinutes(1));
        Arrived -= Check;
        return Stopwatch.GetElapsedTime(start, end).TotalMilliseconds;
    }

    /// <summary>The size of each table that is written while the work goes on.</summary>
    public async Task<List<int>> WritesDuringAsync(Func<Task> work)
    {
        List<int> sizes = [];
        void Note(Arrival arrival) => sizes.Add(arrival.Bytes);
        Arrived += Note;
        await work();
        Arrived -= Note;
        return sizes;
    }
}
