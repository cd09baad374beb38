namespace RingOperator.Protocol.Waiting;

/// <summary>Keeps one task running for each key of a set that changes. For one caller at a time.</summary>
internal sealed class KeyedTasks(CancellationToken cancel)
{
    private readonly Dictionary<string, CancellationTokenSource> _running = [];

    /// <summary>Cancels the tasks of all other keys, and returns those keys.</summary>
    public List<string> StopAllBut(IEnumerable<string> keys)
    {
        var stopped = _running.Keys.Except(keys).ToList();
        foreach (var key in stopped)
        {
            _running.Remove(key, out var stop);
            stop!.Cancel();
            stop.Dispose();
        }

        return stopped;
    }

    public void EnsureStarted(string key, Func<CancellationToken, Task> run)
    {
        if (!_running.ContainsKey(key))
        {
            _running[key] = CancellationTokenSource.CreateLinkedTokenSource(cancel);
            _ = run(_running[key].Token);
        }
    }
}
