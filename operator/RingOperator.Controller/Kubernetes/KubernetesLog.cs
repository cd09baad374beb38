using Microsoft.Extensions.Logging;

namespace RingOperator.Controller.Kubernetes;

internal static partial class KubernetesLog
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

    [LoggerMessage("{Kind} {Key}: {Reason}: {Detail}")]
    public static partial void Happened(
        this ILogger log, LogLevel level, string kind, ObjectKey key, string reason, string detail);

    [LoggerMessage(LogLevel.Warning, "An Event about {Key} was not recorded: {Cause}")]
    public static partial void EventFailed(this ILogger log, ObjectKey key, string cause);
}
