using System.Runtime.CompilerServices;
using RingOperator.Routing;

namespace RingOperator.Controller.Page;

/// <summary>A table as counts, so that its size follows the members and not the vnodes.</summary>
/// <param name="Moves">How many are in flight, in <paramref name="Flows"/> or not.</param>
/// <param name="Flows">The oldest <see cref="MaxFlows"/>, since it is an old move that is stuck.</param>
internal sealed record TableSummary(
    long Generation, int Slots, int Vnodes, int Moves, IReadOnlyList<MemberSummary> Members, IReadOnlyList<Flow> Flows)
{
    public const int MaxFlows = 256;

    /// <summary>A table is counted once however many look at it, and its summary goes when it does.</summary>
    private static readonly ConditionalWeakTable<RoutingTable, TableSummary> Known = [];

    public static TableSummary Of(RoutingTable table) => Known.GetValue(table, Count);

    private static TableSummary Count(RoutingTable table)
    {
        var (copies, primaries) = (new int[table.Members.Length], new int[table.Members.Length]);
        foreach (var owners in table.Owners.Where(owners => !owners.IsEmpty))
        {
            primaries[owners[0]]++;
            foreach (var owner in owners)
            {
                copies[owner]++;
            }
        }

        var (arriving, leaving) = (new int[table.Members.Length], new int[table.Members.Length]);
        foreach (var move in table.Moves.Where(move => !move.Cancelled))
        {
            arriving[move.Target] += KindOf(table, move) == FlowKind.Promotion ? 0 : VnodesIn(table, move);
            if (move.Leaves is { } leaver)
            {
                leaving[leaver] += VnodesIn(table, move);
            }
        }

        var members = table.Members.Select((member, i) => new MemberSummary(
            member.Name, member.Zone, member.State, member.Since, member.Weight,
            copies[i], primaries[i], arriving[i], leaving[i]));
        return new(table.Generation, table.Slots, table.Owners.Length, table.Moves.Length, [.. members], [.. FlowsOf(table)]);
    }

    private static IEnumerable<Flow> FlowsOf(RoutingTable table) => table.Moves
        .GroupBy(move => (move.Source, move.Target, Kind: KindOf(table, move)))
        .Select(alike => new Flow(
            alike.Key.Source,
            alike.Key.Target,
            alike.Key.Kind,
            alike.Count(),
            alike.Sum(move => VnodesIn(table, move)),
            alike.Min(move => move.Published?.At)))
        .OrderBy(flow => (flow.Since, flow.Source, flow.Target, flow.Kind))
        .Take(MaxFlows);

    private static FlowKind KindOf(RoutingTable table, Move move) =>
        move.Cancelled ? FlowKind.Cancelled
        : table.OwnersOf(move.Slots.First).Contains(move.Target) ? FlowKind.Promotion
        : move.Promote ? FlowKind.Primary
        : FlowKind.Replica;

    private static int VnodesIn(RoutingTable table, Move move) =>
        table.VnodeOf(move.Slots.Last) - table.VnodeOf(move.Slots.First) + 1;
}

/// <param name="Copies">The vnodes that it owns, as primary or replica.</param>
/// <param name="Arriving">The copies that it gains if the moves in flight are committed.</param>
/// <param name="Leaving">Those that it then gives up.</param>
internal sealed record MemberSummary(
    string Name,
    string? Zone,
    MemberState State,
    DateTimeOffset? Since,
    double Weight,
    int Copies,
    int Primaries,
    int Arriving,
    int Leaving);

/// <summary>The moves of one kind from one member to another. Members are indexes into the summary's list.</summary>
/// <param name="Since">When the oldest was published.</param>
internal sealed record Flow(int Source, int Target, FlowKind Kind, int Moves, int Vnodes, DateTimeOffset? Since);

internal enum FlowKind
{
    /// <summary>The target is sent a copy and becomes primary.</summary>
    Primary,

    /// <summary>The target is sent a copy, and the source stays primary.</summary>
    Replica,

    /// <summary>The target has a copy already, and becomes primary.</summary>
    Promotion,

    Cancelled,
}
