using RingOperator.Protocol.Ownership;
using RingOperator.Routing;

namespace RingOperator.Protocol.Gating;

/// <summary>Under the driver None there is no cutover to end a stream at, so that is done when its slot changes hands.</summary>
internal sealed class StreamSweeper(LocalMember local)
{
    /// <summary>Past the age at which any answer counts as a stream.</summary>
    private static readonly TimeSpan SecondLook = TimeSpan.FromSeconds(1.5);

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
        bool HasLeft(IInterruptible request) => request.OccupiesSlot
            && before.PrimaryOf(request.Slot)?.Name == view.Self.Name
            && view.Table!.PrimaryOf(request.Slot)?.Name != view.Self.Name;

        view.Running!.Interrupt(HasLeft, overdue: false);
        await Task.Delay(SecondLook, local.Time, cancel);
        view.Running.Interrupt(HasLeft, overdue: false);
    }
}
