using RingOperator.Planning.Placement.Rules;
using RingOperator.Routing;
using static RingOperator.Cli.Output.Phrases;
using static RingOperator.Cli.Output.Terminal;

namespace RingOperator.Cli.Commands.Plan;

/// <summary>A plan's balance and moves, for people.</summary>
internal static class PlanSummary
{
    public static void Write(TextWriter output, RingPlan plan)
    {
        var table = plan.Table;
        var (vnodes, copies) = (table.Owners.Length, table.Owners[0].Length);
        var zones = table.Members.DistinctBy(member => member.Zone).Count();
        var tallies = Tallies(plan, Shares.Of(plan.Members, vnodes, copies));

        output.WriteLine($"{Printable(table.Ring)}: {Counted(table.Members.Length, "member")} in {Counted(zones, "zone")}, "
            + $"{Counted(vnodes, "vnode")}, "
            + (IsExternal(plan) ? "state kept elsewhere" : $"{Counted(copies, "copy", "copies")} of each"));
        output.WriteLine();
        string[] headings = ["MEMBER", "ZONE", "WEIGHT", "SHARE", "COPIES", "PRIMARIES", "GAINS", "LOSES"];
        var shown = plan.From is null ? ..^2 : ..;
        var rows = InNameOrder(tallies, tally => tally.Member.Name).Select(tally => tally.Cells()[shown]);
        WriteTable(output, headings[shown], numbers: 2.., rows);
        output.WriteLine();

        var furthest = tallies.Max(tally => Math.Abs(tally.Copies - tally.Share));
        var fullest = tallies.Where(tally => tally.Share > 0).Max(tally => tally.Copies / tally.Share);
        output.WriteLine(furthest == 0 ? "Balance: every member holds exactly its share."
            : plan.Placer.Stateless
                ? $"Balance: under {plan.Placer.Algorithm}, the fullest member holds {fullest:0.000} times its share."
            : $"Balance: no member is more than {Math.Ceiling(furthest * 100) / 100:0.00} of a copy from its share.");
        WriteMoves(output, plan, moved: tallies.Sum(tally => tally.Gains), total: vnodes * copies);
    }

    private static bool IsExternal(RingPlan plan) => plan.Table.Driver == HandoffDriver.External;

    private static void WriteMoves(TextWriter output, RingPlan plan, int moved, int total)
    {
        if (plan.From is not { } from)
        {
            output.WriteLine("Moves: none, as this is a new ring. Give --from a table to see what would move.");
            return;
        }

        var vnodes = plan.Before.Length;
        var promoted = plan.Before.Zip(plan.Table.Owners).Count(rows => !RingPlan.KeepsPrimary(rows.First, rows.Second));
        var percent = $"{100.0 * moved / total:0.0}%";
        output.WriteLine(IsExternal(plan)
            ? $"Moves: {moved:N0} of {Counted(total, "vnode")} ({percent}), which one app releases and another acquires."
            : $"Moves: {moved:N0} of {Counted(total, "copy", "copies")} ({percent}), "
                + $"and {promoted:N0} of {Counted(vnodes, "primary", "primaries")}.");
        if (vnodes > from.Owners.Length)
        {
            output.WriteLine($"The {Counted(from.Owners.Length, "vnode")} split into {vnodes:N0} first, which moves no data.");
        }

        if (from.Moves.Count(move => !move.Cancelled) is > 0 and var inFlight)
        {
            output.WriteLine($"That is after {Counted(inFlight, "move")} now in flight.");
        }
    }

    private static Tally[] Tallies(RingPlan plan, double[] shares)
    {
        var tallies = plan.Members.Zip(shares, (member, share) => new Tally(member, share)).ToArray();
        foreach (var (before, after) in plan.Before.Zip(plan.Table.Owners))
        {
            tallies[after[0]].Primaries++;
            foreach (var owner in after)
            {
                tallies[owner].Copies++;
                tallies[owner].Gains += before.Contains(owner) ? 0 : 1;
            }

            foreach (var owner in before)
            {
                tallies[owner].Loses += after.Contains(owner) ? 0 : 1;
            }
        }

        return tallies;
    }

    private sealed record Tally(Candidate Member, double Share)
    {
        public int Copies { get; set; }

        public int Primaries { get; set; }

        public int Gains { get; set; }

        public int Loses { get; set; }

        public string[] Cells() =>
        [
            Member.Name, Member.Zone ?? "<none>", Member.Weight > 0 ? $"{Member.Weight}" : "leaves",
            $"{Share:0.00}", $"{Copies}", $"{Primaries}", $"{Gains}", $"{Loses}",
        ];
    }
}
