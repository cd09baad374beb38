using System.Collections.Concurrent;

namespace RingOperator.Protocol.Ownership;

/// <summary>
/// The use of sessions that stay with the pod that made them: those of the app here, and those whose requests only pass through.
/// </summary>
internal sealed class Sessions(TimeProvider time)
{
    private readonly ConcurrentDictionary<IInterruptible, bool> _inFlight = [];
    private long _lastUse;
    private volatile bool _everUsed;

    /// <summary>Whether the app here has had any.</summary>
    public bool EverUsed => _everUsed;

    /// <summary>Whether none has a request or a stream open, and none of the app's has had one for this long.</summary>
    public bool AreIdleFor(TimeSpan length) =>
        _inFlight.IsEmpty && (!_everUsed || time.GetElapsedTime(Volatile.Read(ref _lastUse)) >= length);

    public bool Include(IInterruptible request) => _inFlight.ContainsKey(request);

    public void Begin(IInterruptible request) => _inFlight[request] = true;

    public void End(IInterruptible request, bool isOwn)
    {
        if (isOwn)
        {
            Volatile.Write(ref _lastUse, time.GetTimestamp());
            _everUsed = true;
        }

        _inFlight.TryRemove(request, out _);
    }
}
