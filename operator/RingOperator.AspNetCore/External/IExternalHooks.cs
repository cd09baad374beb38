using RingOperator.Routing;

namespace RingOperator.AspNetCore;

/// <summary>
/// What an app does with slots under the driver External, where one process at a time holds each. Implement what you need.
/// </summary>
/// <remarks>
/// A slot is acquired, run and released in that order, once each however a hook is repeated. Calls for other slots overlap.
/// </remarks>
public interface IExternalHooks
{
    /// <summary>Whether the app can serve. The pod's readiness follows it.</summary>
    bool IsReady => true;

    /// <summary>
    /// Prepares gained slots, as by fencing their storage with the epoch. No request arrives and no work starts before it has
    /// returned. If it throws, the slots are not held, and the sidecar tries again.
    /// </summary>
    /// <param name="slots">The slots.</param>
    /// <param name="epoch">Higher than that of any other process that has held them.</param>
    /// <param name="cancellationToken">Cancelled when the sidecar gives the call up.</param>
    Task AcquireAsync(SlotRange slots, long epoch, CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>
    /// Works on a gained range in the background until it is lost. No slot of it is released before this has ended.
    /// If only a part is lost, it is then called again for the rest. Give work that must not be cut to <see cref="SlotJobs"/>.
    /// </summary>
    /// <remarks>If it throws, it is called again after a pause. If it throws as it stops, an unforced release fails.</remarks>
    /// <param name="slots">The slots.</param>
    /// <param name="epoch">The epoch under which they were acquired.</param>
    /// <param name="lost">Cancelled when any of them is to be released, or the host stops.</param>
    Task RunAsync(SlotRange slots, long epoch, CancellationToken lost) => Task.CompletedTask;

    /// <summary>Saves and forgets what is in memory for just the slots that are lost. Their work and jobs have ended.</summary>
    /// <param name="slots">The slots.</param>
    /// <param name="epoch">The epoch under which they were acquired.</param>
    /// <param name="force">
    /// Whether they are lost whatever happens here: forget them even if the save fails. Otherwise a throw keeps them.
    /// </param>
    /// <param name="cancellationToken">Cancelled when the sidecar gives the call up.</param>
    Task ReleaseAsync(SlotRange slots, long epoch, bool force, CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>The present load of the slots that have any. With null, the default, the app reports none.</summary>
    IEnumerable<SlotLoad>? GetLoad() => null;
}
