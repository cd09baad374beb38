using System.Text.Json.Serialization;
using RingOperator.Cli.Diagnosis;
using RingOperator.Cli.Output;
using static RingOperator.Cli.Output.Phrases;
using static RingOperator.Cli.Output.Terminal;

namespace RingOperator.Cli.Commands.Doctor;

/// <summary>What doctor found in one ring.</summary>
internal sealed record Checkup(string Namespace, string Name, List<Problem> Problems)
{
    public static void Write(TextWriter output, List<Checkup> checkups)
    {
        foreach (var (index, checkup) in checkups.Index())
        {
            var counts = checkup.Problems.CountBy(problem => problem.Severity).Where(count => count.Key != Severity.Note)
                .Select(count => Counted(count.Value, count.Key == Severity.Error ? "error" : "warning"))
                .DefaultIfEmpty(Paint(output, "nothing is wrong", Tone.Good)
                    + (checkup.Problems.Exists(problem => problem.Reason == "NotChecked") ? " in what could be checked" : ""));
            output.Write(index > 0 ? output.NewLine : "");
            output.WriteLine($"{Printable($"{checkup.Namespace}/{checkup.Name}")}: {string.Join(", ", counts)}");
            checkup.Problems.ForEach(problem => problem.WriteTo(output));
        }
    }
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    UseStringEnumConverter = true)]
[JsonSerializable(typeof(Checkup[]))]
internal sealed partial class DoctorJson : JsonSerializerContext;
