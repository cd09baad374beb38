using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Journaling;
using RingOperator.Protocol.Ownership;
using RingOperator.Redis.Cluster;
using RingOperator.Redis.Settings;
using RingOperator.Routing;

namespace RingOperator.Redis.Members;

/// <summary>Watches this pod's Redis, compares its map with the table, and tells the operator what it finds.</summary>
internal sealed partial class RedisMonitor(
    LocalMember local, RedisLinks links, Membership membership, RedisOptions options, ILogger log)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ShortInterval = TimeSpan.FromMilliseconds(200);

    /// <summary>A map may be ahead of this sidecar's table for a moment. A difference that lasts this long is real.</summary>
    private static readonly TimeSpan ConflictPatience = TimeSpan.FromSeconds(5);

    private (string? Conflict, long Since) _suspected;

    public async Task RunAsync(CancellationToken cancel)
    {
        while (true)
        {
            var table = local.View.Table;
            try
            {
                await ExamineAsync(table);
            }
            catch (HandoffException error)
            {
                if (local.Update(view => view.AppError == error.Message ? null : view with { AppError = error.Message }))
                {
                    LogFailing(log, error.Message);
                }
            }

            await local.DelayAsync(ShortInterval, cancel);
            await local.UntilAsync(
                view => view.Table != table || view.AppError is not null || view.Store?.Awaiting is not null,
                Interval - ShortInterval,
                cancel);
        }
    }

    private async Task ExamineAsync(RoutingTable? table)
    {
        if (table is { Driver: not HandoffDriver.Redis })
        {
            throw new HandoffException($"The sidecar has --redis, and the ring's driver is {table.Driver}.");
        }

        var map = await links.MapAsync(options.Host);
        local.SetAppInstance(map.Self.Id);

        // The table was taken before the map, so every move that it has finished shows there.
        var view = local.View;
        if (view.Table != table)
        {
            return;
        }

        var founded = table?.Owners.Any(owners => !owners.IsEmpty) == true;
        var members = table is null ? [] : RedisMember.AllOf(table);
        links.Keep(members.Select(member => member.Host).Append(options.Host).ToHashSet());
        var state = !founded ? Offer(map)
            : view.Admitted && members[view.Index].Id == map.Self.Id ? await CompareAsync(view, members, map)
            : new StoreState(Awaiting: "It has yet to be admitted.", Outside: true);
        state = state with { Generation = view.Generation, Conflict = Confirmed(state.Conflict) };
        if (local.Update(next => next.Store == state ? null : next with { Store = state })
            && state.Conflict is { } conflict && conflict != view.Store?.Conflict)
        {
            LogConflict(log, conflict);
        }
    }

    /// <summary>Before the ring has slots, Redis is left as it is.</summary>
    private static StoreState Offer(NodeMap map) =>
        RedisMember.Unadoptable(map) is { } fault ? new(Conflict: fault, Left: true) : new(map.Self.Slots, Left: true);

    private async Task<StoreState> CompareAsync(View view, List<RedisMember> members, NodeMap map)
    {
        var (self, lost) = (members[view.Index], SlotSet.Of(view.Table!.Notes.LastLoss?.Slots ?? []));

        // The map of a member that has drained and been forgotten is nobody's concern, as long as it claims nothing.
        var conflict = map.Self.Slots.IsEmpty && self.Leaves ? null : self.ConflictWith(map, lost);
        try
        {
            var awaiting = (view.SourceLost ? "Its table is gone." : await membership.TendAsync(members, self, map, lost))
                ?? conflict;
            return new(Slots: null, conflict, awaiting, membership.Outside, Left: self.Leaves && awaiting is null);
        }
        catch (HandoffException error)
        {
            return new(Conflict: conflict, Awaiting: error.Message, Outside: membership.Outside);
        }
    }

    private string? Confirmed(string? conflict)
    {
        if (conflict != _suspected.Conflict)
        {
            _suspected = (conflict, local.Time.GetTimestamp());
        }

        return conflict is not null
            && (local.View.Store?.Conflict is not null || local.Time.GetElapsedTime(_suspected.Since) >= ConflictPatience)
                ? conflict
                : null;
    }

    [LoggerMessage(LogLevel.Warning, "Redis cannot take part in the ring: {Cause}")]
    private static partial void LogFailing(ILogger log, string cause);

    [LoggerMessage(LogLevel.Error, "Redis and the table disagree: {Conflict}")]
    private static partial void LogConflict(ILogger log, string conflict);
}
