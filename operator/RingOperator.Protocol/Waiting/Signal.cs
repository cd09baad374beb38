namespace RingOperator.Protocol.Waiting;

/// <summary>
/// Lets tasks wait for a condition that others make true. Waiters resume on their own synchronization context and never by way
/// of the thread pool, as they would with SemaphoreSlim or Task.WaitAsync; that keeps the simulation deterministic.
/// </summary>
internal sealed class Signal(TimeProvider time)
{
    private readonly Lock _lock = new();
    private readonly HashSet<TaskCompletionSource> _waiters = [];

    /// <summary>Makes the waiters check again. Call it after the change.</summary>
    public void Pulse()
    {
        lock (_lock)
        {
            foreach (var waiter in _waiters)
            {
                waiter.TrySetResult();
            }

            _waiters.Clear();
        }
    }

    /// <summary>Waits until the condition holds; false if the time ran out first.</summary>
    public async Task<bool> UntilAsync(Func<bool> condition, TimeSpan timeout, CancellationToken cancel)
    {
        TaskCompletionSource? waiter = null;
        var expired = false;
        using var timer = timeout == Timeout.InfiniteTimeSpan
            ? null
            : time.CreateTimer(_ => Wake(true), null, timeout, Timeout.InfiniteTimeSpan);
        using var registration = cancel.Register(() => Wake(false));
        while (true)
        {
            lock (_lock)
            {
                cancel.ThrowIfCancellationRequested();
                if (condition())
                {
                    return true;
                }

                if (expired)
                {
                    return false;
                }

                waiter = new(TaskCreationOptions.RunContinuationsAsynchronously);
                _waiters.Add(waiter);
            }

            await waiter.Task;
        }

        void Wake(bool timedOut)
        {
            lock (_lock)
            {
                expired |= timedOut;
                if (waiter is not null && _waiters.Remove(waiter))
                {
                    waiter.TrySetResult();
                }
            }
        }
    }
}
