using System.CommandLine;
using RingOperator.Controller;
using static RingOperator.Cli.Terminal;

namespace RingOperator.Cli;

internal sealed class DoctorCommand(Surroundings around) : RingCommand(
    "doctor",
    "Check how a ring, its workload, its rights and its autoscaler are set up, and say how to fix what is wrong.",
    around,
    "Print a list of {namespace, name, problems}.",
    many: true)
{
    /// <summary>All that is wrong with how the ring is set up, whether or not it shows yet.</summary>
    public static async Task<List<Problem>> CheckSetupAsync(RingSnapshot ring)
    {
        if (ring is not { Ring.Spec: { } spec, Workload: not null })
        {
            return [];
        }

        var layout = new PodLayout(ring.WorkloadJson.At("spec", "template", "spec"));
        var asked = await Task.WhenAll(
            AccessChecks.RunAsync(ring, layout),
            AutoscalerChecks.RunAsync(ring, spec),
            NeighbourChecks.RunAsync(ring, spec, layout),
            new GuardChecks(ring, spec).RunAsync());
        return
        [
            .. new TemplateChecks(ring, spec, layout).Run(), .. CapacityChecks.Run(ring, spec, layout),
            .. asked.SelectMany(problems => problems),
        ];
    }

    protected override async Task<int> RunAsync(ParseResult parsed, ClusterClient cluster, RingChoice choice)
    {
        var rings = await choice.ReadAsync();
        var operators = await OperatorSearch.RunAsync(cluster);
        List<Checkup> checkups = [];
        foreach (var view in rings)
        {
            var ring = await RingSnapshot.ReadAsync(cluster, view);
            var (setup, events) = (await CheckSetupAsync(ring), await RingEvents.ReadAsync(ring));
            checkups.Add(new(ring.Key.Namespace, ring.Key.Name, Problem.Ranked(
            [
                .. operators.Check(view, wary: true), .. setup, .. ConditionChecks.Run(ring), .. PodChecks.Run(ring, events),
                .. ring.Gaps,
            ])));
        }

        if (rings is [])
        {
            await parsed.InvocationConfiguration.Error.WriteLineAsync(choice.NoneFound);
        }

        if (!Output.TryWrite(parsed, checkups.ToArray()))
        {
            Write(parsed.InvocationConfiguration.Output, checkups);
        }

        return checkups.TrueForAll(checkup => checkup.Problems.TrueForAll(problem => problem.Severity == Severity.Note))
            ? ExitCode.Success
            : ExitCode.NotWell;
    }

    private static void Write(TextWriter output, List<Checkup> checkups)
    {
        foreach (var (index, checkup) in checkups.Index())
        {
            var counts = checkup.Problems.CountBy(problem => problem.Severity).Where(count => count.Key != Severity.Note)
                .Select(count => Some(count.Value, count.Key == Severity.Error ? "error" : "warning"))
                .DefaultIfEmpty(Paint(output, "nothing is wrong", Tone.Good)
                    + (checkup.Problems.Exists(problem => problem.Reason == "NotChecked") ? " in what could be checked" : ""));
            output.Write(index > 0 ? output.NewLine : "");
            output.WriteLine($"{Printable($"{checkup.Namespace}/{checkup.Name}")}: {string.Join(", ", counts)}");
            checkup.Problems.ForEach(problem => problem.WriteTo(output));
        }
    }
}

internal sealed record Checkup(string Namespace, string Name, List<Problem> Problems);
