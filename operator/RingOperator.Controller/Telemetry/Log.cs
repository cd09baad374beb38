using Microsoft.Extensions.Logging;
using RingOperator.Planning;

namespace RingOperator.Controller;

internal static partial class Log
{
    [LoggerMessage(LogLevel.Information, "{Identity} is now the leader.")]
    public static partial void Leading(this ILogger log, string identity);

    [LoggerMessage(LogLevel.Information, "{Identity} is no longer the leader.")]
    public static partial void NotLeading(this ILogger log, string identity);

    [LoggerMessage(LogLevel.Warning, "The Lease {Lease} cannot be read or written: {Cause}")]
    public static partial void LeaseFailed(this ILogger log, ObjectKey lease, string cause);

    [LoggerMessage(LogLevel.Debug, "The watch on {Target} fell too far behind; listing again.")]
    public static partial void WatchExpired(this ILogger log, WatchTarget target);

    [LoggerMessage(LogLevel.Warning, "Watching {Target} failed and will be tried again: {Cause}")]
    public static partial void WatchFailed(this ILogger log, WatchTarget target, string cause);

    [LoggerMessage(LogLevel.Warning, "{Kind} {Key} cannot be read, so its changes are ignored: {Cause}")]
    public static partial void ObjectUnreadable(this ILogger log, string kind, ObjectKey key, string cause);

    [LoggerMessage(LogLevel.Debug, "Ring {Ring} changed during a step, which will be taken again: {Cause}")]
    public static partial void Conflict(this ILogger log, ObjectKey ring, string cause);

    [LoggerMessage(LogLevel.Error, "A step of ring {Ring} failed and will be tried again: {Cause}")]
    public static partial void ReconcileFailed(this ILogger log, ObjectKey ring, string cause, Exception? bug);

    [LoggerMessage(LogLevel.Debug, "The removal of pod {Pod} by {Remover} has to wait.")]
    public static partial void RemovalHeld(this ILogger log, ObjectKey pod, Remover remover);

    [LoggerMessage(LogLevel.Warning, "The removal of pod {Pod} was refused, and the ring could not be told of it: {Cause}")]
    public static partial void RemovalNotRecorded(this ILogger log, ObjectKey pod, string cause);

    [LoggerMessage(LogLevel.Warning, "This replica's certificate is not in the webhook configuration {Name}: {Cause}")]
    public static partial void CertificateNotPublished(this ILogger log, string name, string cause);

    [LoggerMessage("{Kind} {Key}: {Reason}: {Detail}")]
    public static partial void Happened(
        this ILogger log, LogLevel level, string kind, ObjectKey key, string reason, string detail);

    [LoggerMessage(LogLevel.Warning, "An Event about {Key} was not recorded: {Cause}")]
    public static partial void EventFailed(this ILogger log, ObjectKey key, string cause);
}
