using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing;

namespace RingOperator.Protocol.Leases;

/// <summary>Reads the ring's table as it is at this moment, which a watch cannot promise.</summary>
internal interface ICurrentTable
{
    /// <summary>Null if there is none, or the API server does not say so in time.</summary>
    Task<RoutingTable?> TryReadAsync(TimeSpan timeout, CancellationToken cancel);
}

/// <summary>
/// The one lease of a member that has no replicas. It is renewed if all its witnesses agree or, failing that, if the API server
/// shows that the ring has no doubts about it. So neither a dead witness nor a dead control plane stops it.
/// </summary>
internal sealed class WitnessedLease(LocalMember local, ILeaseGrantors grantors, ICurrentTable current)
{
    private static readonly TimeSpan RenewInterval = LeaseBook.Length / 4;
    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(250);

    /// <summary>The API server is asked as well once a witness has taken this long.</summary>
    private static readonly TimeSpan SlowAnswer = TimeSpan.FromMilliseconds(500);

    /// <summary>How long a sidecar that restarts leaves its app the slots, while it asks for a lease of its own.</summary>
    private static readonly TimeSpan FirstChance = TimeSpan.FromSeconds(3);

    /// <summary>It runs under every policy, so that a ring which turns to leases finds one in place.</summary>
    public async Task RenewAsync(CancellationToken cancel)
    {
        while (true)
        {
            await local.UntilAsync(view => view is { IsExternal: true, Admitted: true }, cancel);
            var (view, askedAt) = (local.View, local.Time.GetTimestamp());
            var renewed = await AskAsync(view, cancel);
            if (renewed)
            {
                var regained = !view.Leases!.Holds(LeaseBook.Witnesses);
                view.Leases.Add(LeaseBook.Witnesses, askedAt);
                local.Update(next => regained || next.LeaseLost ? next with { LeaseLost = false } : null);
            }

            var pause = (renewed ? RenewInterval : RetryInterval) - local.Time.GetElapsedTime(askedAt);
            await local.DelayAsync(pause > TimeSpan.Zero ? pause : TimeSpan.Zero, cancel);
        }
    }

    /// <summary>The gate goes by the clock. The app's own work does not, so the lease's end must become news.</summary>
    public async Task WatchAsync(CancellationToken cancel)
    {
        await local.DelayAsync(FirstChance, cancel);
        while (true)
        {
            await local.UntilAsync(view => view is { IsExternal: true, Entry.Witnesses: not null, LeaseLost: false }, cancel);
            local.Update(view => view.HasWitnessLease() ? null : view with { LeaseLost = true });
            await local.DelayAsync(LookInterval, cancel);
        }
    }

    private async Task<bool> AskAsync(View view, CancellationToken cancel)
    {
        var names = view.Entry!.Witnesses?.Names ?? [];
        var answers = names.Select(name => AskWitnessAsync(view, name, cancel)).ToList();
        bool AllAgree() => answers.TrueForAll(answer => answer is { IsCompletedSuccessfully: true, Result: true });

        var all = Task.WhenAll(answers);
        await Task.WhenAny(all, local.DelayAsync(SlowAnswer, cancel));
        if (AllAgree() || Vouches(await current.TryReadAsync(RenewInterval, cancel), view))
        {
            return true;
        }

        await Task.WhenAny(all, local.DelayAsync(SlowAnswer, cancel));
        return AllAgree();
    }

    private async Task<bool> AskWitnessAsync(View view, string name, CancellationToken cancel)
    {
        try
        {
            return view.Table!.IndexOf(name) is >= 0 and var index
                && await grantors.AskAsync(view.Table.Members[index], view.Generation, cancel);
        }
        catch (HandoffException)
        {
            return false;
        }
    }

    private static bool Vouches(RoutingTable? table, View view) =>
        table is not null && table.Founded == view.Table!.Founded && table.Generation >= view.Generation
        && table.IndexOf(view.Self.Name) is >= 0 and var index
        && table.Members[index] is { IsLive: true } entry && entry.Uid == view.Self.Uid
        && entry.KnowsItsVnodesBy(view.Generation);
}
