using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Routing;

namespace RingOperator.Protocol.Gating;

/// <summary>
/// Confirms, for each table that fences this member, that its last requests have ended: the proof that a failover waits for.
/// </summary>
internal sealed class Fencing(LocalMember local, ProtocolLimits limits)
{
    public async Task RunAsync(CancellationToken cancel)
    {
        while (true)
        {
            await local.UntilAsync(view => view.Entry?.State == MemberState.Down && view.FencedAt != view.Generation, cancel);
            var view = local.View;
            var quiet = true;
            foreach (var vnode in view.FencedVnodes())
            {
                // A later table may have opened the vnode again, and its requests must be left alone.
                quiet = quiet && local.View.Table == view.Table
                    && await view.Running!.ClearAsync(view.Table!.SlotsOf(vnode), limits.DrainTimeout, cancel);
            }

            local.Update(next => quiet ? next with { FencedAt = view.Generation } : null);
        }
    }
}
