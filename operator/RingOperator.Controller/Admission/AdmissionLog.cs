using Microsoft.Extensions.Logging;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Observed;

namespace RingOperator.Controller.Admission;

internal static partial class AdmissionLog
{
    [LoggerMessage(LogLevel.Debug, "The removal of pod {Pod} by {Remover} has to wait.")]
    public static partial void RemovalHeld(this ILogger log, ObjectKey pod, Remover remover);

    [LoggerMessage(LogLevel.Warning, "The removal of pod {Pod} was refused, and the ring could not be told of it: {Cause}")]
    public static partial void RemovalNotRecorded(this ILogger log, ObjectKey pod, string cause);

    [LoggerMessage(LogLevel.Warning, "This replica's certificate is not in the webhook configuration {Name}: {Cause}")]
    public static partial void CertificateNotPublished(this ILogger log, string name, string cause);
}
