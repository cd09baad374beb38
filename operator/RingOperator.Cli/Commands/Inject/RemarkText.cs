using RingOperator.Cli.Output;
using RingOperator.Injection;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>What inject has to say beside its output: each remark once, and the weightiest last.</summary>
internal static class RemarkText
{
    public static void Write(TextWriter errors, IEnumerable<Remark> remarks)
    {
        foreach (var remark in remarks.Distinct().OrderBy(remark => remark.Kind))
        {
            errors.WriteLine(Terminal.Printable($"{LabelOf(remark.Kind),-8} {remark.Text}"));
        }
    }

    private static string LabelOf(RemarkKind kind) => kind switch
    {
        RemarkKind.Assumed => "default:",
        RemarkKind.Added => "added:",
        RemarkKind.Changed => "changed:",
        _ => "warning:",
    };
}
