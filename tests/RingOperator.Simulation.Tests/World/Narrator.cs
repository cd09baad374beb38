using System.Collections.Immutable;

namespace RingOperator.Simulation.Tests;

/// <summary>Puts what the operator did into the lines of a trace.</summary>
internal static class Narrator
{
    public static string Owners(RoutingTable table, int vnode) =>
        $"slots {table.SlotsOf(vnode)}: {Names(table, table.Owners[vnode])}, epoch {table.Epochs[vnode]}";

    public static void Tell(World world, RoutingTable? before, RoutingTable table)
    {
        if (world.Tracing)
        {
            var changes = Changes(before, table).DefaultIfEmpty("same members and owners");
            world.Trace($"operator writes table {table.Generation}{string.Concat(changes.Select(change => $"\n  {change}"))}");
        }
    }

    public static void Tell(World world, RingStatus? before, Decision decision)
    {
        if (!world.Tracing)
        {
            return;
        }

        var notable = decision.Events.Where(news => news.Warning || news.Reason.StartsWith("Scaled", StringComparison.Ordinal));
        foreach (var news in notable)
        {
            world.Trace($"event {news.Reason}: {news.Message}");
        }

        if (decision.Status.Stalled is { } stalled && stalled.Reason != before?.Stalled?.Reason)
        {
            world.Trace($"ring is stalled, {stalled.Reason}: {stalled.Message}");
        }
    }

    private static IEnumerable<string> Changes(RoutingTable? before, RoutingTable table)
    {
        foreach (var member in table.Members)
        {
            var was = before?.Members.FirstOrDefault(other => other.Name == member.Name);
            if (was?.State != member.State || was.Admitted != member.Admitted)
            {
                var anew = was is not null && was.Admitted != member.Admitted ? "admitted anew, " : "";
                yield return $"{member.Name} is {anew}{member.State}";
            }
        }

        foreach (var member in (before?.Members ?? []).Where(member => table.IndexOf(member.Name) < 0))
        {
            yield return $"{member.Name} is no longer a member";
        }

        foreach (var move in (before?.Moves ?? []).Where(move => table.Moves.All(other => other.Id != move.Id)))
        {
            yield return $"move {move.Id} has ended";
        }

        for (var vnode = 0; vnode < table.Owners.Length; vnode++)
        {
            var slot = table.SlotsOf(vnode).First;
            if (before is null || Names(before, before.OwnersOf(slot)) != Names(table, table.Owners[vnode])
                || before.Epochs[before.VnodeOf(slot)] != table.Epochs[vnode])
            {
                yield return Owners(table, vnode);
            }
        }

        foreach (var move in table.Moves)
        {
            var was = before?.Moves.FirstOrDefault(other => other.Id == move.Id);
            var owners = table.OwnersOf(move.Slots.First);
            if (was?.Cancelled != move.Cancelled)
            {
                yield return $"move {move.Id} "
                    + (move.Cancelled
                        ? "is cancelled"
                        : move.Parks ? $"parks {table.Members[move.Target].Name}'s copy of slots {move.Slots}"
                        : $"takes slots {move.Slots} from {Names(table, owners)} to {Names(table, move.Apply(owners))}");
            }
        }
    }

    private static string Names(RoutingTable table, ImmutableArray<int> owners) =>
        owners.IsEmpty ? "nobody" : string.Join('+', owners.Select(owner => table.Members[owner].Name));
}
