namespace RingOperator.Protocol.Tables;

/// <summary>
/// How far the sidecar's table may be behind. A stale table costs hops, never correctness, so this only informs.
/// </summary>
internal sealed class TableFreshness(TimeProvider time)
{
    private long _confirmedAt = time.GetTimestamp();
    private long _newestHeardOf;

    /// <summary>What is wrong with the table's source; null if nothing is.</summary>
    public string? Problem { get; private set; }

    /// <summary>The time since the source last showed that it has nothing newer.</summary>
    public TimeSpan Age => time.GetElapsedTime(Volatile.Read(ref _confirmedAt));

    /// <summary>How many generations the given one is behind the newest that another sidecar has mentioned.</summary>
    public long Lag(long generation) => Math.Max(Volatile.Read(ref _newestHeardOf) - generation, 0);

    public void HeardOf(long generation) => Volatile.Write(ref _newestHeardOf, generation);

    public void Confirm() => Volatile.Write(ref _confirmedAt, time.GetTimestamp());

    /// <summary>Returns whether this is news.</summary>
    public bool Report(string? problem)
    {
        var news = problem != Problem;
        Problem = problem;
        return news;
    }
}
