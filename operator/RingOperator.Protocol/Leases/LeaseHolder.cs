using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Gating;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Waiting;
using RingOperator.Routing;

namespace RingOperator.Protocol.Leases;

/// <summary>A primary's calls to its replicas' <see cref="LeaseGrantor"/>.</summary>
internal interface ILeaseGrantors
{
    /// <summary>Whether the replica gave a lease.</summary>
    /// <exception cref="HandoffException">It did not answer.</exception>
    Task<bool> AskAsync(Member replica, long generation, CancellationToken cancel);
}

/// <summary>A primary's side of the leases: it keeps one from each of its replicas, with no help from the operator.</summary>
internal sealed class LeaseHolder(LocalMember local, ILeaseGrantors grantors)
{
    private static readonly TimeSpan RenewInterval = LeaseBook.Length / 4;
    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(250);

    public async Task RunAsync(CancellationToken cancel)
    {
        var renewing = new KeyedTasks(cancel);
        while (true)
        {
            var view = local.View;
            var replicas = ReplicasOf(view);
            renewing.StopAllBut(replicas).ForEach(view.Leases!.Remove);
            replicas.ForEach(name => renewing.EnsureStarted(name, stop => RenewAsync(name, stop)));
            await local.UntilAsync(next => (next.Table, next.Admitted) != (view.Table, view.Admitted), cancel);
        }
    }

    /// <summary>With those that a move is going to bring, so that no cutover waits for a lease.</summary>
    private static List<string> ReplicasOf(View view) =>
        !view.Admitted || view.IsExternal || view.Table is not { LeasesSince: not null } table ? [] :
    [
        .. table.Owners.Where(owners => owners is [var primary, ..] && primary == view.Index).SelectMany(owners => owners)
            .Concat(view.Moves.SelectMany(move => table.OwnersOf(move.Slots.First).Add(move.Target)))
            .Where(member => member != view.Index)
            .Distinct()
            .Select(member => table.Members[member].Name),
    ];

    private async Task RenewAsync(string replica, CancellationToken cancel)
    {
        while (true)
        {
            var view = local.View;
            var index = view.Table!.IndexOf(replica);
            var askedAt = local.Time.GetTimestamp();
            var granted = index >= 0 && await TryAskAsync(view.Table.Members[index], view.Generation, cancel);
            if (granted)
            {
                var regained = !view.Leases!.Holds(replica);
                view.Leases.Add(replica, askedAt);

                // Held requests look again at each new view.
                local.Update(next => regained ? next with { } : null);
            }
            else if (!view.Leases!.Holds(replica))
            {
                EndStreams(local.View);
            }

            await local.UntilAsync(next => !granted && next.Table != view.Table, granted ? RenewInterval : RetryInterval, cancel);
        }
    }

    private static void EndStreams(View view) =>
        view.Running!.Interrupt(request => request.OccupiesSlot && LacksLeaseFor(view, request.Slot), overdue: false);

    private static bool LacksLeaseFor(View view, int slot) => slot < view.Table!.Slots
        && view.Ownership(slot).Owners is [var primary, ..] owners && primary == view.Index && !view.HasLeasesFor(owners);

    private async Task<bool> TryAskAsync(Member replica, long generation, CancellationToken cancel)
    {
        try
        {
            return await grantors.AskAsync(replica, generation, cancel);
        }
        catch (HandoffException)
        {
            return false;
        }
    }
}
