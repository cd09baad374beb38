using RingOperator.Cli.Output;
using RingOperator.Cli.Snapshots;

namespace RingOperator.Cli.Diagnosis;

internal enum Severity
{
    /// <summary>The ring does not work as asked, or will lose data in normal use.</summary>
    Error,

    /// <summary>It works, but is at risk or short of what was asked.</summary>
    Warning,

    /// <summary>Advice, or something that could not be checked.</summary>
    Note,
}

/// <param name="Reason">One CamelCase word from a fixed set.</param>
internal sealed record Problem(Severity Severity, string Reason, string Message, string? Fix = null)
{
    public static Problem Error(string reason, string message, string fix) => new(Severity.Error, reason, message, fix);

    public static Problem Warning(string reason, string message, string fix) => new(Severity.Warning, reason, message, fix);

    public static Problem NotChecked(ReadFailure failure) =>
        new(Severity.Note, "NotChecked", $"Could not read {failure.What}. {failure.Error.Message}");

    /// <summary>The most severe first, and otherwise as found.</summary>
    public static List<Problem> Ranked(IEnumerable<Problem> problems) => [.. problems.OrderBy(problem => problem.Severity)];

    public void WriteTo(TextWriter output)
    {
        var (label, tone) = Severity switch
        {
            Severity.Error => ("error", Tone.Bad),
            Severity.Warning => ("warning", Tone.Caution),
            _ => ("note", Tone.Calm),
        };
        output.WriteLine($"{Terminal.Paint(output, $"{label} {Reason}:", tone)} {Terminal.Printable(Message)}");
        if (Fix is not null)
        {
            output.WriteLine($"  fix: {Terminal.Printable(Fix)}");
        }
    }
}
