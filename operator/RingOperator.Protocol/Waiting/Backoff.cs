namespace RingOperator.Protocol.Waiting;

internal static class Backoff
{
    /// <summary>The pause after this many failures in a row.</summary>
    public static TimeSpan After(int failures) => TimeSpan.FromMilliseconds(Math.Min(100 << Math.Min(failures, 10), 10_000));
}
