using System.Threading.Channels;

namespace RingOperator.Controller.Kubernetes;

/// <summary>
/// Keys waiting for a worker, first come first served. A key waits at most once however often it is added, and is with at most
/// one worker; added meanwhile, it goes to the back when that worker is done, so a busy key cannot starve the rest.
/// </summary>
internal sealed class WorkQueue<TKey>(TimeProvider time, Backoff backoff) : IDisposable
    where TKey : notnull
{
    private static readonly TimeSpan MaxDelay = TimeSpan.FromDays(1);
    private readonly Lock _lock = new();
    private readonly Channel<TKey> _ready = Channel.CreateUnbounded<TKey>();
    private readonly HashSet<TKey> _wanted = [];
    private readonly HashSet<TKey> _taken = [];
    private readonly Dictionary<TKey, Delay> _delayed = [];
    private readonly Dictionary<TKey, int> _failures = [];
    private bool _disposed;

    /// <summary>
    /// Adds the key once the delay is over. Of several delays the first to end counts, and its run serves them all.
    /// </summary>
    public void Add(TKey key, TimeSpan delay = default)
    {
        lock (_lock)
        {
            if (_disposed || _wanted.Contains(key))
            {
                return;
            }

            delay = delay < MaxDelay ? delay : MaxDelay;
            if (_delayed.TryGetValue(key, out var pending))
            {
                if (delay > TimeSpan.Zero && pending.Length - time.GetElapsedTime(pending.Start) <= delay)
                {
                    return;
                }

                pending.Timer.Dispose();
                _delayed.Remove(key);
            }

            if (delay > TimeSpan.Zero)
            {
                var timer = time.CreateTimer(_ => Add(key), null, delay, Timeout.InfiniteTimeSpan);
                _delayed[key] = new(time.GetTimestamp(), delay, timer);
            }
            else if (_wanted.Add(key) && !_taken.Contains(key))
            {
                _ready.Writer.TryWrite(key);
            }
        }
    }

    /// <summary>The next key. It is the caller's until it calls <see cref="Done"/>.</summary>
    public async ValueTask<TKey> TakeAsync(CancellationToken cancel)
    {
        var key = await _ready.Reader.ReadAsync(cancel);
        lock (_lock)
        {
            _wanted.Remove(key);
            _taken.Add(key);
        }

        return key;
    }

    /// <param name="retry">Add the key again, after a delay that grows until it is done without this.</param>
    public void Done(TKey key, bool retry = false)
    {
        lock (_lock)
        {
            _taken.Remove(key);
            if (_wanted.Contains(key))
            {
                _ready.Writer.TryWrite(key);
            }

            _failures.Remove(key, out var failures);
            if (retry)
            {
                _failures[key] = failures + 1;
                Add(key, backoff.After(failures + 1));
            }
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _disposed = true;
            foreach (var delay in _delayed.Values)
            {
                delay.Timer.Dispose();
            }
        }
    }

    private sealed record Delay(long Start, TimeSpan Length, ITimer Timer);
}
