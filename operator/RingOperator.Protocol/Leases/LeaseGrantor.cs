using System.Collections.Immutable;
using RingOperator.Protocol.Ownership;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Protocol.Leases;

/// <summary>
/// A replica's or witness's side of the leases. It gives none to a member that its table lists as down, and reports when the last
/// has run out: the proof on which that member's primaries are replaced.
/// </summary>
internal sealed class LeaseGrantor(LocalMember local)
{
    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(500);

    private readonly Lock _lock = new();
    private readonly Dictionary<string, (long Timestamp, DateTimeOffset? At)> _granted = [];

    /// <summary>When it first read that a member is in doubt. Until then, the API server may have stood in for it.</summary>
    private readonly Dictionary<string, (long Generation, long Timestamp)> _doubted = [];

    /// <summary>A predecessor may have given leases until then.</summary>
    private readonly long _started = local.Time.GetTimestamp();

    /// <param name="generation">The table that the asker acts on.</param>
    /// <param name="key">The one that it has shown.</param>
    public bool Grant(string name, long generation, string key)
    {
        lock (_lock)
        {
            var table = local.View.Table;
            var entry = table?.IndexOf(name) is >= 0 and var index ? table.Members[index] : null;

            // A table later than this one has whatever was decided on this member's reports.
            var knowsItsVnodes = generation > table?.Generation
                || (entry is { State: not MemberState.Down } && entry.KnowsItsVnodesBy(generation));
            var hasAnotherKey = entry is not null && entry.Incarnation?.Key != key;
            if (!knowsItsVnodes || hasAnotherKey)
            {
                return false;
            }

            _granted[name] = (local.Time.GetTimestamp(), local.Time.GetUtcNow());
            return true;
        }
    }

    public async Task RunAsync(CancellationToken cancel)
    {
        while (true)
        {
            await local.UntilAsync(view => view.Table?.LeasesSince is not null || !view.Unheard.IsEmpty, cancel);
            var view = local.View;
            var primaries = view.IsExternal ? Witnessed(view) : PrimariesOver(view);
            do
            {
                ForgetExpiredGrants(except: primaries);
                Report(UnheardAmong(primaries), view.Generation);
            }
            while (!await local.UntilAsync(next => next.Table != view.Table, LookInterval, cancel));
        }
    }

    /// <summary>The members that serve a vnode of which this one is a replica, or may do so by now through a move.</summary>
    private static List<string> PrimariesOver(View view) => view.Table is not { LeasesSince: not null } table ? [] :
    [
        .. table.Owners.Where(owners => owners.Contains(view.Index)).Select(owners => owners[0])
            .Concat(table.Moves.Where(move => move.Promote && table.OwnersOf(move.Slots.First).Contains(view.Index))
                .Select(move => move.Target))
            .Where(member => member != view.Index)
            .Distinct()
            .Order()
            .Select(member => table.Members[member].Name),
    ];

    /// <summary>The members that this one is a witness of. It notes which of them the table has doubts about.</summary>
    private List<string> Witnessed(View view)
    {
        var members = view.Table!.Members.Where(member => member.Witnesses?.Names.Contains(view.Self.Name) == true).ToList();
        var known = new Dictionary<string, (long Generation, long Timestamp)>(_doubted);
        _doubted.Clear();
        foreach (var member in members.Where(member => !member.IsLive))
        {
            var since = member.Witnesses!.Doubted;
            _doubted[member.Name] = known.TryGetValue(member.Name, out var earlier) && earlier.Generation == since
                ? earlier
                : (since, local.Time.GetTimestamp());
        }

        return members.ConvertAll(member => member.Name);
    }

    private void Report(ImmutableArray<Unheard> unheard, long generation) => local.Update(view =>
    {
        var isReported = view.Unheard.SequenceEqual(unheard) && (unheard.IsEmpty || view.UnheardAt == generation);
        return isReported ? null : view with { Unheard = unheard, UnheardAt = generation };
    });

    private void ForgetExpiredGrants(List<string> except)
    {
        lock (_lock)
        {
            foreach (var name in _granted.Keys.Except(except).Where(HasRunOut).ToList())
            {
                _granted.Remove(name);
            }
        }
    }

    private ImmutableArray<Unheard> UnheardAmong(List<string> primaries)
    {
        lock (_lock)
        {
            return [.. primaries.Where(HasRunOut).Select(name => new Unheard(name, LastGrant(name).At, HasLetGo(name)))];
        }
    }

    private (long Timestamp, DateTimeOffset? At) LastGrant(string name) =>
        _granted.TryGetValue(name, out var last) ? last : (_started, null);

    private bool HasLetGo(string name) => _doubted.TryGetValue(name, out var doubted)
        && local.Time.GetElapsedTime(Math.Max(doubted.Timestamp, LastGrant(name).Timestamp)) >= LeaseBook.LengthForWitness;

    private bool HasRunOut(string name) => local.Time.GetElapsedTime(LastGrant(name).Timestamp) >= LeaseBook.LengthForGrantor;
}
