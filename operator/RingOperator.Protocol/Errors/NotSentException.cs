namespace RingOperator.Protocol.Errors;

/// <summary>No connection came about, so nothing was sent.</summary>
internal sealed class NotSentException(string message, Exception? innerException = null) : Exception(message, innerException)
{
    /// <summary>Nothing listens there. After any other failure the server may be running.</summary>
    public bool WasRefused { get; init; }

    public static NotSentException? In(Exception? error) =>
        error as NotSentException ?? (error is null ? null : In(error.InnerException));
}
