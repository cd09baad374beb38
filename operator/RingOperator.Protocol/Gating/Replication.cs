using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Routing;

namespace RingOperator.Protocol.Gating;

/// <summary>Sees a primary's write through to one of its replicas, across changes of the table.</summary>
internal sealed class Replication(LocalMember local, Gate gate, ProtocolLimits limits)
{
    /// <summary>A replica whose node has died says nothing at all; after this long the table is consulted again.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(200);

    /// <summary>
    /// True once the replica's app has answered, or once the table no longer counts it as a copy, so that the write is safe
    /// without it. False if this member is no longer the primary of that epoch, or the time runs out.
    /// </summary>
    /// <param name="send">
    /// One attempt, given the replica and this member's generation; true if the replica's app answered.
    /// </param>
    public async Task<bool> WriteAsync(
        string replica, int slot, long epoch, Func<Member, long, Task<bool>> send, CancellationToken cancel)
    {
        var start = local.Time.GetTimestamp();
        while (true)
        {
            var view = local.View;
            if (!IsPrimaryIn(view, slot, epoch))
            {
                return false;
            }

            var index = view.Table!.IndexOf(replica);
            var isReplica = view.Ownership(slot).Owners.IndexOf(index) > 0;
            if (!isReplica || await send(view.Table.Members[index], view.Generation))
            {
                return true;
            }

            if (local.Time.GetElapsedTime(start) >= limits.HoldTimeout)
            {
                return false;
            }

            await local.UntilAsync(next => next.Table != view.Table, RetryInterval, cancel);
        }
    }

    /// <summary>The replica's side: admits a write from the sidecar that has shown this key.</summary>
    public async ValueTask<Admission> AdmitAsync(Request request, string senderKey, CancellationToken cancel)
    {
        if (!local.View.MayWriteAsPrimary(request.Slot, senderKey))
        {
            await local.UntilAsync(view => view.Generation >= request.SenderGeneration, Patience, cancel);
        }

        return local.View.MayWriteAsPrimary(request.Slot, senderKey)
            ? await gate.EnterAsync(request, limits.HoldTimeout, cancel)
            : new(Verdict.Refuse, local.View, request);
    }

    private static bool IsPrimaryIn(View view, int slot, long epoch) =>
        view.Admitted && slot < view.Table!.Slots
        && view.Ownership(slot) is ([var primary, ..], var current) && (primary, current) == (view.Index, epoch);
}
