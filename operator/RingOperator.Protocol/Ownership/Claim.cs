using RingOperator.Protocol.Errors;
using RingOperator.Routing;

namespace RingOperator.Protocol.Ownership;

/// <summary>Sole use of some slots in the app: no request runs on them, and no other hook.</summary>
internal sealed class Claim(LocalMember local, SlotRange slots) : IDisposable
{
    /// <summary>
    /// What still runs on slots that are not the member's is a replica's write or read, and no one is held up by waiting.
    /// </summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(15);

    /// <summary>Waits until the slots are free and the condition holds.</summary>
    public static async Task<Claim> TakeAsync(
        LocalMember local, SlotRange slots, Func<View, bool> condition, CancellationToken cancel)
    {
        Claim? claim;
        while ((claim = await TryTakeAsync(local, slots, condition, cancel)) is null)
        {
            await local.UntilAsync(view => !view.IsClaimed(slots) && condition(view), cancel);
        }

        return claim;
    }

    /// <summary>
    /// Null unless the slots are free and the condition holds, both in the view that the claim is added to. No more requests
    /// start on them; those that run are the caller's concern.
    /// </summary>
    public static Claim? TryTake(LocalMember local, SlotRange slots, Func<View, bool> condition) =>
        local.Update(view => !view.IsClaimed(slots) && condition(view) ? view with { Claims = view.Claims.Add(slots) } : null)
            ? new(local, slots)
            : null;

    /// <summary>The same, once those requests have ended.</summary>
    public static async Task<Claim?> TryTakeAsync(
        LocalMember local, SlotRange slots, Func<View, bool> condition, CancellationToken cancel)
    {
        if (TryTake(local, slots, condition) is not { } claim)
        {
            return null;
        }

        try
        {
            return await local.View.Running!.ClearAsync(slots, Patience, cancel)
                ? claim
                : throw new HandoffException($"Requests for slots {slots} would not end.");
        }
        catch
        {
            claim.Dispose();
            throw;
        }
    }

    public void Dispose() => local.Update(view => view with { Claims = view.Claims.Remove(slots) });
}
