using System.Diagnostics;
using RingOperator.Routing;

namespace RingOperator.Protocol.Telemetry;

/// <summary>The spans of moves. None has an error's text, which may hold a key.</summary>
internal static class MoveTraces
{
    /// <summary>The source of all of a sidecar's spans.</summary>
    public static readonly ActivitySource Source = new("RingOperator.Sidecar");

    /// <summary>Null while traces are off.</summary>
    public static Activity? StartMove(Move move, RoutingTable table) => Source.StartActivity("move")
        ?.SetTag("ring.move.id", move.Id)
        .SetTag("ring.move.slots", move.Slots.ToString())
        .SetTag("ring.move.source", table.Members[move.Source].Name)
        .SetTag("ring.move.target", table.Members[move.Target].Name);

    public static Activity? StartPhase(string name) => Source.StartActivity(name);
}
