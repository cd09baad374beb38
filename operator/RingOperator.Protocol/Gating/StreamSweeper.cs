using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Settings;
using RingOperator.Routing;

namespace RingOperator.Protocol.Gating;

/// <summary>
/// Under the driver None there is no cutover to end a stream or a long poll at, so that is done when its slot changes hands.
/// No move waits here, so an answer that cannot be asked for again is left to finish.
/// </summary>
internal sealed class StreamSweeper(LocalMember local, Sessions sessions, ProtocolLimits limits)
{
    private static readonly TimeSpan Round = TimeSpan.FromMilliseconds(500);

    public async Task RunAsync(CancellationToken cancel)
    {
        for (RoutingTable? known = null; ;)
        {
            await local.UntilAsync(view => view.Table != known, cancel);
            var (before, view) = (known, local.View);
            known = view.Table!;
            if (before?.Slots == known.Slots && known.Driver == HandoffDriver.None)
            {
                _ = SweepAsync(view, before, cancel);
            }
        }
    }

    private async Task SweepAsync(View view, RoutingTable before, CancellationToken cancel)
    {
        bool HasLeft(IInterruptible request) => request is { OccupiesSlot: true, MustFinish: false }
            && before.PrimaryOf(request.Slot)?.Name == view.Self.Name
            && local.View.Table is { } now && request.Slot < now.Slots && now.PrimaryOf(request.Slot)?.Name != view.Self.Name
            && !sessions.Include(request);

        // An answer may turn out to be a stream only with time.
        for (var waited = TimeSpan.Zero; waited < limits.DrainTimeout; waited += Round)
        {
            view.Running!.Interrupt(HasLeft, overdue: false);
            await Task.Delay(Round, local.Time, cancel);
        }

        view.Running!.Interrupt(HasLeft, overdue: true);
    }
}
