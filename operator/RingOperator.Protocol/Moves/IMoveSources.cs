using RingOperator.Protocol.Hooks;
using RingOperator.Routing;

namespace RingOperator.Protocol.Moves;

/// <summary>A target's calls to the source of a move; <see cref="MoveSource"/> answers them.</summary>
internal interface IMoveSources
{
    /// <summary>The one call that goes to the vnode's replicas. It ends once that member's table has the move.</summary>
    Task ConfirmAsync(Member replica, string moveId, CancellationToken cancel);

    Task<Export> ExportAsync(Member source, string moveId, string? since, CancellationToken cancel);

    /// <param name="patient">Lets the source answer with a <see cref="Errors.NotYetException"/>.</param>
    Task<string> HoldAsync(Member source, string moveId, bool patient, CancellationToken cancel);

    Task<bool> ReleaseAsync(Member source, string moveId, string token, CancellationToken cancel);
}
