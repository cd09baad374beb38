using RingOperator.Routing.Durations;

namespace RingOperator.Proxy.Exchanges;

/// <summary>
/// Cuts one attempt at a request: when nothing has passed for too long, or when it is told to. Any thread may call it at any
/// time, also once the attempt is over.
/// </summary>
internal sealed class Watchdog : IDisposable
{
    private readonly CancellationTokenSource _cut;
    private readonly TimeSpan _idleTimeout;
    private readonly TimeProvider _time;
    private readonly ITimer _timer;
    private long _lastProgress;
    private Exception? _cause;

    public Watchdog(TimeSpan idleTimeout, TimeProvider time)
    {
        (_idleTimeout, _time, _lastProgress) = (idleTimeout, time, time.GetTimestamp());
        _cut = new(Timeout.InfiniteTimeSpan, time);
        _timer = time.CreateTimer(static self => ((Watchdog)self!).Look(), this, idleTimeout, Timeout.InfiniteTimeSpan);
    }

    public CancellationToken Token => _cut.Token;

    /// <summary>The first reason that was given for a cut, once the attempt has been cut.</summary>
    public Exception? Cause => _cut.IsCancellationRequested ? _cause : null;

    public void NoteProgress() => Volatile.Write(ref _lastProgress, _time.GetTimestamp());

    /// <summary>The attempt never unwinds on the caller's thread.</summary>
    public void Cut(Exception cause, TimeSpan after = default)
    {
        Interlocked.CompareExchange(ref _cause, cause, null);
        _cut.CancelAfter(after);
    }

    /// <summary>Stops whatever the attempt still has running.</summary>
    public void Dispose()
    {
        _timer.Dispose();
        _cut.Cancel();
    }

    private void Look()
    {
        var left = _idleTimeout - _time.GetElapsedTime(Volatile.Read(ref _lastProgress));
        if (left > TimeSpan.Zero)
        {
            _timer.Change(left, Timeout.InfiniteTimeSpan);
        }
        else
        {
            Cut(new TimeoutException($"nothing passed for {GoDuration.Format(_idleTimeout)}"));
        }
    }
}
