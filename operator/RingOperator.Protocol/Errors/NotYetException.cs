namespace RingOperator.Protocol.Errors;

/// <summary>The app is busy with slots that are to move, and goes on serving them. Nothing has failed.</summary>
/// <param name="message">Ends up in the ring's status.</param>
internal sealed class NotYetException(string message, TimeSpan retryAfter) : Exception(message)
{
    public TimeSpan RetryAfter => retryAfter;
}
