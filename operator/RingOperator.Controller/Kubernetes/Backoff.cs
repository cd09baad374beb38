namespace RingOperator.Controller.Kubernetes;

/// <summary>Delays that double with each failure in a row, up to a limit.</summary>
internal readonly record struct Backoff(TimeSpan First, TimeSpan Limit)
{
    /// <summary>Up to a fifth shorter at random, so that those who failed together do not retry together.</summary>
    public TimeSpan After(int failures)
    {
        var ticks = Math.Min(Limit.Ticks, First.Ticks * Math.Pow(2, failures - 1));
        return new((long)(ticks * (1 - Random.Shared.NextDouble() / 5)));
    }
}
