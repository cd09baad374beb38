using System.Threading.Channels;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Observed;
using RingOperator.Routing.Reports;

namespace RingOperator.Controller.Observing;

/// <summary>Holds a long poll open to each sidecar of one ring. Used by one reconcile at a time.</summary>
/// <param name="changed">Called when a report changes, comes or is lost.</param>
internal sealed class SidecarPolls(SidecarClient client, ObjectKey ring, Action changed) : IDisposable
{
    private static readonly Backoff Retry = new(TimeSpan.FromMilliseconds(50), TimeSpan.FromSeconds(2));
    private Dictionary<string, Poll> _polls = [];

    /// <summary>Polls those of these pods that are running, and no others.</summary>
    public void Follow(IEnumerable<PodView> pods)
    {
        var previous = _polls;
        _polls = [];
        foreach (var pod in pods.Where(pod => pod is { Pod.Running: true, AdminAddress: not null }))
        {
            if (previous.TryGetValue(pod.Meta.Uid, out var poll) && poll.TryContinueWith(pod))
            {
                previous.Remove(pod.Meta.Uid);
            }
            else
            {
                poll = new(pod);
                poll.Start(client, ring, changed);
            }

            _polls[pod.Meta.Uid] = poll;
        }

        foreach (var poll in previous.Values)
        {
            poll.Dispose();
        }
    }

    /// <summary>The pod with its sidecar's latest answer.</summary>
    public Pod WithReport(Pod pod) =>
        _polls.GetValueOrDefault(pod.Uid)?.Latest is { } answer
            ? pod with { Report = answer.Report, ReportError = answer.Error }
            : pod;

    public void Dispose() => Follow([]);

    private sealed record Answer(MemberReport? Report, string? Error);

    private sealed class Poll(PodView pod) : IDisposable
    {
        private readonly CancellationTokenSource _stop = new();
        private readonly Channel<bool> _podChanged = Channel.CreateBounded<bool>(1);
        private volatile PodView _pod = pod;
        private volatile Answer? _latest;

        public Answer? Latest => _latest;

        public void Start(SidecarClient client, ObjectKey ring, Action changed)
        {
            var stop = _stop.Token;
            _ = Task.Run(() => RunAsync(client, ring, changed, stop), stop);
        }

        /// <summary>False if the report may be from another address, or from a process that has since ended.</summary>
        public bool TryContinueWith(PodView pod)
        {
            var before = _pod;
            _pod = pod;
            if (before.Meta.Version != pod.Meta.Version)
            {
                _podChanged.Writer.TryWrite(true);
            }

            return before.AdminAddress == pod.AdminAddress && before.Pod.ContainersEnded == pod.Pod.ContainersEnded;
        }

        public void Dispose()
        {
            _stop.Cancel();
            _stop.Dispose();
        }

        private async Task RunAsync(SidecarClient client, ObjectKey ring, Action changed, CancellationToken stop)
        {
            for (var failures = 0; !stop.IsCancellationRequested;)
            {
                var before = _latest;
                try
                {
                    _latest = new(await client.ReportAsync(ring, _pod, before?.Report?.Revision, stop), null);
                    failures = 0;
                }
                catch (Exception error) when (!stop.IsCancellationRequested)
                {
                    _latest = new(null, error.Message);
                    failures++;
                }

                var same = before?.Report?.Revision == _latest.Report?.Revision && before?.Error == _latest.Error;
                if (!same)
                {
                    changed();
                }

                // An unchanged report pauses too: a sidecar that is shutting down may no longer hold the poll open.
                if (same || failures > 0)
                {
                    await PauseAsync(Retry.After(Math.Max(failures, 1)), stop);
                }
            }
        }

        private async Task PauseAsync(TimeSpan length, CancellationToken stop)
        {
            using var over = CancellationTokenSource.CreateLinkedTokenSource(stop);
            over.CancelAfter(length);
            Task woken = _podChanged.Reader.ReadAsync(over.Token).AsTask();
            await woken.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
