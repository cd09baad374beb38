using RingOperator.Cli.Output;
using RingOperator.Controller.Resources;
using RingOperator.Planning.Observed;
using RingOperator.Routing;
using static RingOperator.Cli.Output.Phrases;
using static RingOperator.Cli.Output.Terminal;

namespace RingOperator.Cli.Commands.Status;

/// <summary>Rings for people. What is wrong comes first, and no part grows with the ring without <c>all</c>.</summary>
internal sealed class StatusText(TextWriter output, DateTimeOffset now, bool all)
{
    private const int MostHolds = 8;
    private const int MostMoves = 8;
    private const int MostWarnings = 5;

    public static Tone ToneOf(string state) => state switch
    {
        Condition.Ready or "Active" => Tone.Good,
        Condition.Stalled or "Down" => Tone.Bad,
        _ => Tone.Caution,
    };

    public void WriteList(IEnumerable<RingReport> rings, bool namespaces)
    {
        string[] headings = ["NAMESPACE", "NAME", "STATE", "REASON", "MEMBERS", "TO MOVE", "MISSING"];
        var shown = namespaces ? .. : 1..;
        var rows = rings.Select(ring => new[]
        {
            ring.Namespace, ring.Name, ring.State, ring.Reason ?? "-",
            $"{ring.ActiveMembers}/{ring.Replicas?.ToString(null, null) ?? "?"}",
            $"{ring.VnodesToMove}", $"{ring.MissingCopies}",
        }[shown]);
        WriteTable(output, headings[shown], numbers: ^3.., rows,
            (row, heading) => heading == "STATE" ? ToneOf(row[^5]) : Tone.Plain);
    }

    public void Write(RingReport ring)
    {
        var isExternal = ring.Driver == HandoffDriver.External;
        var told = ring.Problems!.Exists(problem => problem.Message == ring.Message);
        output.WriteLine($"{Printable($"{ring.Namespace}/{ring.Name}")} is {Paint(output, ring.State, ToneOf(ring.State))}"
            + (ring.Since is { } since ? $" for {Roughly(now - since)}" : "")
            + (ring.Message is null || told ? "" : $": {Printable(ring.Message)}"));
        if (ring is { Workload: not null, ReplicationFactor: { } copies, Replicas: { } replicas })
        {
            output.WriteLine(Printable($"{ring.Workload}, {ring.ActiveMembers:N0} of {Counted(replicas, "member")} active, "
                + (ring.SpareReplicas > 0 ? $"{Counted(ring.SpareReplicas, "spare pod")} to drain to, " : "")
                + (isExternal ? "state kept elsewhere" : $"{Counted(copies, "copy", "copies")} of each vnode")
                + (ring.MissingCopies > 0 ? $" ({ring.MissingCopies:N0} {(isExternal ? "without a holder" : "missing")})" : "")
                + $", table {ring.TableGeneration}{(ring.Leader is null ? "" : $", led by {ring.Leader}")}"));
        }

        if (ring.Problems.Count > 0)
        {
            output.WriteLine();
            ring.Problems.ForEach(problem => problem.WriteTo(output));
        }

        if (ring.Holds is [_, ..] holds)
        {
            WriteHolds(holds, isExternal ? "may cut work short" : "may lose data");
        }

        if (ring.Handoff is { } handoff)
        {
            WriteHandoff(ring, handoff);
        }

        if (ring.Members!.Count > 0)
        {
            output.WriteLine();
            MemberTable.Write(output, ring, now, all);
        }

        var warnings = ring.Warnings!.FindAll(warning => !ring.Problems.Exists(problem => problem.Reason == warning.Reason));
        foreach (var (index, warning) in warnings.Take(MostWarnings).Index())
        {
            output.Write(index == 0 ? $"{output.NewLine}Recent warnings:{output.NewLine}" : "");
            output.WriteLine(Printable($"  {Roughly(now - warning.At)} ago, {warning.Reason}: {warning.Message}"));
        }
    }

    private void WriteHolds(IReadOnlyList<HoldStatus> holds, string risk)
    {
        output.WriteLine();
        output.WriteLine($"Waiting to be removed (`kubectl delete pod` does not wait, and {risk}):");
        foreach (var hold in holds.OrderBy(hold => hold.Since).Take(all ? int.MaxValue : MostHolds))
        {
            var by = hold.By == nameof(Remover.Eviction) ? "an eviction" : "its controller";
            output.WriteLine($"  {Printable(hold.Pod)}, by {by}, for {Roughly(now - hold.Since)}: "
                + $"{Paint(output, Printable(hold.Reason), hold.IsGranted ? Tone.Good : Tone.Caution)}. "
                + Printable(hold.Message));
        }

        if (!all && holds.Count > MostHolds)
        {
            output.WriteLine($"  and {Counted(holds.Count - MostHolds, "more pod")}");
        }
    }

    private void WriteHandoff(RingReport ring, HandoffProgress handoff)
    {
        var placed = ring.Vnodes - ring.VnodesToMove;
        output.WriteLine();
        output.WriteLine($"Handoff {Paint(output, Bar(output, (double)placed / ring.Vnodes, 20), Tone.Calm)} "
            + $"{placed:N0} of {Counted(ring.Vnodes, "vnode")} in place, {Counted(handoff.MovesInFlight, "move")} in flight, "
            + (handoff.SecondsLeft is { } left ? $"about {Roughly(TimeSpan.FromSeconds(left))} left" : "time left unknown"));
        foreach (var group in handoff.Moves.Take(all ? int.MaxValue : MostMoves))
        {
            output.WriteLine(
                Printable($"  {group.From} -> {group.To}: {Counted(group.Moves, "move")} ")
                + $"for {Roughly(TimeSpan.FromSeconds(group.OldestSeconds))}"
                + (group.Waiting > 0 ? $", {group.Waiting:N0} waiting for a busy app" : "")
                + (group.Failures > 0
                    ? Paint(output, $", failed {Counted(group.Failures, "time")}: {group.Error}", Tone.Bad)
                    : ""));
        }

        if (!all && handoff.Moves.Count > MostMoves)
        {
            output.WriteLine($"  and {Counted(handoff.Moves.Skip(MostMoves).Sum(group => group.Moves), "more move")}");
        }
    }
}
