using System.Net;

namespace RingOperator.Controller.Kubernetes;

/// <summary>A request to the API server that failed.</summary>
/// <param name="status">The server's answer; null if none came, in which case a write may still have happened.</param>
internal sealed class ApiException(HttpStatusCode? status, string message, Exception? cause = null) : Exception(message, cause)
{
    public HttpStatusCode? Status => status;

    public string Body { get; init; } = "";

    /// <summary>The object changed, came or went since it was read. That is routine: look again.</summary>
    public bool IsConflict => status is HttpStatusCode.Conflict or HttpStatusCode.NotFound;

    /// <summary>RBAC, a quota, validation or a webhook said no, and will again until someone acts.</summary>
    public bool IsRefusal => status is HttpStatusCode.BadRequest or HttpStatusCode.Forbidden
        or HttpStatusCode.RequestEntityTooLarge or HttpStatusCode.UnprocessableEntity;
}
