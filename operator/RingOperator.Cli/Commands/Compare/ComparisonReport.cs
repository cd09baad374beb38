using System.Text.Json.Nodes;
using RingOperator.Cli.Output;

namespace RingOperator.Cli.Commands.Compare;

/// <summary>A comparison as a table for people, or as JSON.</summary>
internal static class ComparisonReport
{
    public static void WriteTable(TextWriter output, Comparison comparison)
    {
        output.WriteLine($"From {comparison.MembersBefore:N0} to {Phrases.Counted(comparison.MembersAfter, "member")}: "
            + $"{Phrases.Counted(comparison.Keys, "key")} in {Phrases.Counted(comparison.Spec.Slots, "slot")}, "
            + $"{Phrases.Counted(comparison.Copies, "copy", "copies")} of each");
        output.WriteLine();
        string[] headings = ["ALGORITHM", "PEAK/MEAN", "STDDEV", "MOVED", "MOVED/LEAST"];
        Terminal.WriteTable(output, headings, numbers: 1.., comparison.Outcomes.Select(Cells));
        output.WriteLine();
        output.WriteLine($"The least that can move between exact shares is {comparison.LeastMoved:0.00%}.");
        foreach (var refusal in comparison.Outcomes.Select(outcome => outcome.Refusal).OfType<string>())
        {
            output.WriteLine(Terminal.Printable(refusal));
        }
    }

    public static string ToJson(Comparison comparison) => new JsonObject
    {
        ["membersBefore"] = comparison.MembersBefore,
        ["membersAfter"] = comparison.MembersAfter,
        ["keys"] = comparison.Keys,
        ["slots"] = comparison.Spec.Slots,
        ["copies"] = comparison.Copies,
        ["leastMoved"] = Rounded(comparison.LeastMoved),
        ["algorithms"] = new JsonArray([.. comparison.Outcomes.Select(ToJson)]),
    }.ToJsonString();

    private static string[] Cells(Outcome outcome) => outcome.Figures is var (peak, deviation, moved, toLeast)
        ? [outcome.Algorithm, $"{peak:0.000}", $"{deviation:0.00%}", $"{moved:0.00%}", toLeast?.ToString("0.00", null) ?? "-"]
        : [outcome.Algorithm, "refused", "-", "-", "-"];

    private static JsonObject ToJson(Outcome outcome) => outcome.Figures is { } figures
        ? new()
        {
            ["algorithm"] = outcome.Algorithm,
            ["peakToMean"] = Rounded(figures.PeakToMean),
            ["standardDeviation"] = Rounded(figures.StandardDeviation),
            ["moved"] = Rounded(figures.Moved),
            ["movedToLeast"] = Rounded(figures.MovedToLeast),
        }
        : new() { ["algorithm"] = outcome.Algorithm, ["refused"] = outcome.Refusal };

    private static double? Rounded(double? figure) => figure is null ? null : Math.Round(figure.Value, 6);
}
