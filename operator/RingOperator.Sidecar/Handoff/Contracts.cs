using System.Net;
using RingOperator.Routing;

namespace RingOperator.Sidecar;

/// <summary>The app's hooks, as docs/hooks.md describes them. A call that names an instance fails on any other.</summary>
internal interface IAppHooks
{
    Task<string> InstanceAsync(CancellationToken cancel);

    Task<Export> ExportAsync(string instance, SlotRange slots, string? since, CancellationToken cancel);

    Task ImportAsync(string instance, SlotRange slots, Export export, CancellationToken cancel);

    Task DropAsync(string instance, SlotRange slots, CancellationToken cancel);
}

/// <summary>A target's calls to the source of a move; <see cref="MoveSource"/> answers them.</summary>
internal interface IMoveSources
{
    /// <summary>The one call that goes to the vnode's replicas. It ends once that member's table has the move.</summary>
    Task ConfirmAsync(Member replica, string moveId, CancellationToken cancel);

    Task<Export> ExportAsync(Member source, string moveId, string? since, CancellationToken cancel);

    Task<string> HoldAsync(Member source, string moveId, CancellationToken cancel);

    Task<bool> ReleaseAsync(Member source, string moveId, string token, CancellationToken cancel);
}

/// <summary>An app's data on its way. Reading it fails if it is cut short.</summary>
/// <param name="Cursor">Asks the app later for what has changed since; null if it cannot tell.</param>
internal sealed record Export(Stream Body, string? Cursor, long? Length = null) : IDisposable
{
    public void Dispose() => Body.Dispose();
}

/// <summary>A step of a handoff failed, and may be tried again. The message ends up in the ring's status.</summary>
internal sealed class HandoffException(string message, Exception? innerException = null) : Exception(message, innerException)
{
    /// <summary>The answer, if one came.</summary>
    public HttpStatusCode? Status { get; init; }
}
