namespace RingOperator.Protocol.Errors;

/// <summary>No connection came about, so nothing was sent.</summary>
internal sealed class NotSentException(string message, Exception? innerException = null) : Exception(message, innerException)
{
    public static NotSentException? In(Exception? error) =>
        error as NotSentException ?? (error is null ? null : In(error.InnerException));
}
