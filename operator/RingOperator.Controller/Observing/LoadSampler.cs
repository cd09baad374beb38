using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Controller.Observing;

/// <summary>Reads the load of a load-aware ring from its sidecars. Used by one reconcile at a time.</summary>
/// <param name="changed">Called when there are new figures, or a lasting reason why there are none.</param>
internal sealed class LoadSampler(SidecarClient client, ObjectKey ring, TimeProvider time, Action changed) : IDisposable
{
    /// <summary>A pod that starts or stops misses a reading or two, and that is nothing to report.</summary>
    private const int FailuresToReport = 3;

    private Sampling? _sampling;
    private string? _reported;

    /// <summary>Null unless every pod answered the last three times.</summary>
    public RingLoad? Latest => _sampling?.Latest;

    public void Follow(LoadAwareSpec spec, IEnumerable<PodView> pods)
    {
        if (!spec.Enabled || (_sampling?.Interval, _sampling?.Signal) != (spec.Interval, spec.Signal))
        {
            Stop();
        }

        if (!spec.Enabled)
        {
            return;
        }

        var starting = _sampling is null;
        var sampling = _sampling ??= new(spec.Interval, spec.Signal);
        sampling.Pods = [.. pods.Where(pod => pod is { Pod.Running: true, AdminAddress: not null })];
        if (starting)
        {
            var stop = sampling.Stop.Token;
            _ = Task.Run(() => RunAsync(sampling, stop), stop);
        }
    }

    /// <summary>Why there are no figures, once for each cause.</summary>
    public string? TakeProblem()
    {
        var before = _reported;
        _reported = _sampling?.Problem;
        return _reported == before ? null : _reported;
    }

    public void Stop()
    {
        _sampling?.Stop.Cancel();
        _sampling?.Stop.Dispose();
        _sampling = null;
    }

    public void Dispose() => Stop();

    private async Task RunAsync(Sampling sampling, CancellationToken stop)
    {
        using var timer = new PeriodicTimer(sampling.Interval, time);
        LoadReport[] first = [], second = [];
        var failures = 0;
        do
        {
            var before = sampling.Problem;
            try
            {
                var third = await Task.WhenAll(sampling.Pods.Select(pod => ReadAsync(pod, sampling.Signal, stop)));
                sampling.Latest = RingLoad.Of(time.GetUtcNow(), sampling.Signal, first, second, third);
                sampling.Problem = null;
                (first, second, failures) = (second, third, 0);
            }
            catch (Exception error) when (!stop.IsCancellationRequested)
            {
                (sampling.Latest, first, second) = (null, [], []);
                sampling.Problem = ++failures >= FailuresToReport ? before ?? error.Message : null;
            }

            if (sampling.Latest is not null || sampling.Problem != before)
            {
                changed();
            }
        }
        while (await timer.WaitForNextTickAsync(stop));
    }

    private async Task<LoadReport> ReadAsync(PodView pod, LoadSignal signal, CancellationToken stop)
    {
        var report = await AskAsync(pod, stop);
        return signal == LoadSignal.Requests || report.Gauge?.Signal == signal
            ? report
            : throw new SidecarException($"Nothing is placed by load while {pod.Pod.Name} does not measure the signal {signal}. "
                + (report.Problem ?? "Its sidecar is of a release that counts only requests, or has an old table."));
    }

    private async Task<LoadReport> AskAsync(PodView pod, CancellationToken stop)
    {
        try
        {
            return await client.LoadAsync(ring, pod, stop);
        }
        catch (SidecarException error)
        {
            throw new SidecarException(
                $"Nothing is placed by load while {pod.Pod.Name} gives no request counts: {error.Message} "
                + "Check that the pod runs the sidecar, or turn spec.placement.loadAware off.",
                error);
        }
    }

    /// <summary>One run at one interval, for one signal. Once stopped, it can no longer affect its successor.</summary>
    private sealed class Sampling(TimeSpan interval, LoadSignal signal)
    {
        private volatile PodView[] _pods = [];
        private volatile RingLoad? _latest;
        private volatile string? _problem;

        public TimeSpan Interval => interval;

        public LoadSignal Signal => signal;

        public CancellationTokenSource Stop { get; } = new();

        public PodView[] Pods { get => _pods; set => _pods = value; }

        public RingLoad? Latest { get => _latest; set => _latest = value; }

        public string? Problem { get => _problem; set => _problem = value; }
    }
}
