using Microsoft.Extensions.Logging;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Reconciling;

internal static partial class ReconcileLog
{
    [LoggerMessage(LogLevel.Debug, "Ring {Ring} changed during a step, which will be taken again: {Cause}")]
    public static partial void Conflict(this ILogger log, ObjectKey ring, string cause);

    [LoggerMessage(LogLevel.Error, "A step of ring {Ring} failed and will be tried again: {Cause}")]
    public static partial void ReconcileFailed(this ILogger log, ObjectKey ring, string cause, Exception? bug);
}
