using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Errors;
using RingOperator.Protocol.Journaling;
using RingOperator.Protocol.Ownership;
using RingOperator.Protocol.Telemetry;
using RingOperator.Protocol.Waiting;
using RingOperator.Redis.Cluster;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Redis.Moves;

/// <summary>Carries out the table's moves to this member. It talks to the others' Redis, not to their sidecars.</summary>
internal sealed partial class RedisMoves(LocalMember local, RedisLinks links, MemberMetrics metrics, ILogger log)
{
    /// <summary>Slots that are open at once. A command on several keys of an open slot may have to be tried again.</summary>
    private const int OpenSlots = 64;

    /// <summary>Gossip is given this long before a wait for it counts as a failure.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(20);

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);

    public async Task RunAsync(CancellationToken cancel)
    {
        for (var failures = 0; ;)
        {
            await local.UntilAsync(view => Ready(view).Any(), cancel);
            var batch = NextBatch(local.View);
            try
            {
                await TakeAsync(batch, failures > 0 ? Patience / 4 : Patience, cancel);
                failures = 0;
            }
            catch (HandoffException error)
            {
                Report(batch, error.Message);
                await local.DelayAsync(Backoff.After(++failures), cancel);
            }
        }
    }

    /// <summary>
    /// Taking a slot raises a node's epoch, which must not happen while it gives one away. So of two moves that would have a
    /// member do both, the later in the table waits until the earlier is committed.
    /// </summary>
    public static IEnumerable<Move> Ready(View view)
    {
        if (view is not { Admitted: true, Closed: false, Table.Driver: HandoffDriver.Redis, Entry.IsLive: true })
        {
            yield break;
        }

        var receiving = new HashSet<int>();
        foreach (var move in view.Table.Moves.TakeWhile(move => move.Source != view.Index))
        {
            if (move.Target == view.Index && !receiving.Contains(move.Source) && view.Table.Members[move.Source].IsLive
                && view.PhaseOf(move.Id) != MovePhase.Done)
            {
                yield return move;
            }

            receiving.Add(move.Target);
        }
    }

    /// <summary>A few moves from one source. One that has failed comes first, since it may have left slots open.</summary>
    private static List<Move> NextBatch(View view)
    {
        var ready = Ready(view).OrderBy(move => !view.Failures.ContainsKey(move.Id)).ToList();
        var slots = 0;
        return [.. ready.Where(move => move.Source == ready[0].Source)
            .TakeWhile((move, index) => (slots += move.Slots.Count) <= OpenSlots || index == 0)];
    }

    private async Task TakeAsync(List<Move> batch, TimeSpan patience, CancellationToken cancel)
    {
        var start = local.Time.GetTimestamp();
        while (local.View is var view && Ready(view).FirstOrDefault(move => move.Id == batch.FirstOrDefault()?.Id) is { } first)
        {
            var members = RedisMember.AllOf(view.Table!);
            var (survey, source, self) = (await Survey.TakeAsync(links, members), members[first.Source], members[view.Index]);
            var obstacle = survey.ObstacleFor(self) ?? survey.ObstacleToLeaving(source, self)
                ?? (await links.ServesAsync(self.Host) ? null : $"{self.Name} says that the cluster is down.");
            if (obstacle is null)
            {
                var migration = new SlotMigration(links, survey, source, self, metrics);
                await migration.PrepareAsync();
                foreach (var slots in SlotSet.Of(batch.Select(move => move.Slots)).Slots.Chunk(OpenSlots))
                {
                    await migration.RunAsync(slots, cancel);
                }

                Finish(batch, local.Time.GetElapsedTime(start));
                return;
            }

            if (local.Time.GetElapsedTime(start) >= patience)
            {
                throw new HandoffException(obstacle);
            }

            await local.DelayAsync(PollInterval, cancel);
        }
    }

    private void Finish(List<Move> batch, TimeSpan took)
    {
        local.Update(view => view with
        {
            Journal = batch.Aggregate(view.Journal, (journal, move) => journal.Recording(move.Id, new(MovePhase.Done))),
        });
        batch.ForEach(_ => metrics.MoveDone(took));
    }

    private void Report(List<Move> batch, string cause)
    {
        var attempt = (local.View.Failures.GetValueOrDefault(batch[0].Id)?.Failures ?? 0) + 1;
        local.Update(view => view with
        {
            Failures = view.Failures.SetItems(
                batch.Select(move => KeyValuePair.Create(move.Id, new MoveReport(move.Id, MovePhase.Copying, attempt, cause)))),
        });
        metrics.MoveFailed();
        LogFailed(log, batch[0].Id, attempt, cause);
    }

    [LoggerMessage(LogLevel.Warning, "Attempt {Attempt} at move {Move} failed: {Cause}")]
    private static partial void LogFailed(ILogger log, string move, int attempt, string cause);
}
