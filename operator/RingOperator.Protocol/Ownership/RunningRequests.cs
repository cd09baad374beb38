using System.Collections.Concurrent;
using RingOperator.Protocol.Waiting;
using RingOperator.Routing;

namespace RingOperator.Protocol.Ownership;

/// <summary>A request in flight, at the app or passing through.</summary>
internal interface IInterruptible
{
    int Slot { get; }

    /// <summary>The app here is working on it, so its slot cannot move.</summary>
    bool OccupiesSlot { get; }

    /// <summary>Its answer could not be asked for again, so moves and a stopping sidecar wait for it if they can.</summary>
    bool MustFinish { get; }

    /// <summary>Ends it if it is overdue, or is an endless stream that its client can open again.</summary>
    void Interrupt(bool overdue);
}

/// <summary>Counts the requests that the app is working on, by slot, and can clear slots of them.</summary>
internal sealed class RunningRequests(int slots, TimeProvider time)
{
    private static readonly TimeSpan Round = TimeSpan.FromMilliseconds(100);

    /// <summary>How long requests may take to unwind once they are cut.</summary>
    private static readonly TimeSpan Unwinding = TimeSpan.FromSeconds(2);

    private readonly int[] _counts = new int[slots];
    private readonly ConcurrentDictionary<IInterruptible, bool> _inFlight = [];
    private readonly Signal _finished = new(time);
    private int _waiters;

    public SlotRange All => new(0, _counts.Length - 1);

    public bool AnyInFlight => !_inFlight.IsEmpty;

    /// <summary>The requests and streams that the app is working on for these slots.</summary>
    public int CountOn(SlotRange range)
    {
        var count = 0;
        for (var slot = range.First; slot <= range.Last; slot++)
        {
            count += Volatile.Read(ref _counts[slot]);
        }

        return count;
    }

    public void Enter(int slot) => Interlocked.Increment(ref _counts[slot]);

    public void Exit(int slot)
    {
        if (Interlocked.Decrement(ref _counts[slot]) == 0 && Volatile.Read(ref _waiters) > 0)
        {
            _finished.Pulse();
        }
    }

    public Tracking Track(IInterruptible request)
    {
        _inFlight[request] = true;
        return new(this, request);
    }

    public void Interrupt(Func<IInterruptible, bool> which, bool overdue)
    {
        foreach (var (request, _) in _inFlight.Where(entry => which(entry.Key)))
        {
            request.Interrupt(overdue);
        }
    }

    /// <summary>
    /// Waits until the app runs no request on these slots, whose gate must be shut. Streams are ended at once, and other
    /// requests at the deadline. False if some would not end even then.
    /// </summary>
    /// <param name="spare">Gives up at the deadline, and cuts nothing, if one of them must finish.</param>
    public async Task<bool> ClearAsync(SlotRange range, TimeSpan deadline, CancellationToken cancel, bool spare = false)
    {
        var start = time.GetTimestamp();
        Interlocked.Increment(ref _waiters);
        try
        {
            for (var waited = TimeSpan.Zero; waited < deadline + Unwinding; waited = time.GetElapsedTime(start))
            {
                if (spare && waited >= deadline && MustFinishOn(range).Count > 0)
                {
                    return false;
                }

                Interrupt(request => Occupies(request, range), overdue: waited >= deadline);
                if (await _finished.UntilAsync(
                    () => !_counts.AsSpan(range.First..(range.Last + 1)).ContainsAnyExcept(0), Round, cancel))
                {
                    return true;
                }
            }

            return false;
        }
        finally
        {
            Interlocked.Decrement(ref _waiters);
        }
    }

    /// <summary>The requests at the app, for these slots, that must not be cut.</summary>
    public List<IInterruptible> MustFinishOn(SlotRange range) => Find(request => Occupies(request, range) && request.MustFinish);

    public List<IInterruptible> Find(Func<IInterruptible, bool> which) => [.. _inFlight.Select(entry => entry.Key).Where(which)];

    /// <summary>Waits until none of these requests must finish any more. False if the time ran out.</summary>
    public async Task<bool> AwaitAsync(List<IInterruptible> requests, TimeSpan timeout, CancellationToken cancel)
    {
        var start = time.GetTimestamp();
        bool AreOver() => !requests.Exists(request => _inFlight.ContainsKey(request) && request.MustFinish);
        while (!AreOver() && time.GetElapsedTime(start) < timeout)
        {
            await _finished.UntilAsync(AreOver, Round, cancel);
        }

        return AreOver();
    }

    private static bool Occupies(IInterruptible request, SlotRange range) => request.OccupiesSlot && range.Contains(request.Slot);

    internal readonly struct Tracking(RunningRequests running, IInterruptible request) : IDisposable
    {
        public void Dispose() => running._inFlight.TryRemove(request, out _);
    }
}
