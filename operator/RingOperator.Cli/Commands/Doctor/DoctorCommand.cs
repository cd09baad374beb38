using System.CommandLine;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Diagnosis;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Snapshots;

namespace RingOperator.Cli.Commands.Doctor;

internal sealed class DoctorCommand(ProcessContext process) : RingCommand(
    "doctor",
    "Check how a ring, its workload, its rights and its autoscaler are set up, and say how to fix what is wrong.",
    process,
    "Print a list of {namespace, name, problems}.",
    many: true)
{
    protected override async Task<int> RunAsync(ParseResult parsed, ClusterClient cluster, RingChoice choice)
    {
        var rings = await choice.ReadAsync();
        var operators = await OperatorSearch.RunAsync(cluster);
        List<Checkup> checkups = [];
        foreach (var view in rings)
        {
            var ring = await RingSnapshot.ReadAsync(cluster, view);
            var (setup, events) = (await SetupChecks.RunAsync(ring), await RingEvents.ReadAsync(ring));
            checkups.Add(new(ring.Key.Namespace, ring.Key.Name, Problem.Ranked(
            [
                .. operators.Check(view, noteUnknown: true), .. setup, .. ConditionChecks.Run(ring),
                .. PodChecks.Run(ring, events), .. ring.Failures.Select(Problem.NotChecked),
            ])));
        }

        if (rings is [])
        {
            await parsed.InvocationConfiguration.Error.WriteLineAsync(choice.NoneFound);
        }

        if (!Output.TryWrite(parsed, [.. checkups], DoctorJson.Default.CheckupArray))
        {
            Checkup.Write(parsed.InvocationConfiguration.Output, checkups);
        }

        return checkups.TrueForAll(checkup => checkup.Problems.TrueForAll(problem => problem.Severity == Severity.Note))
            ? ExitCode.Success
            : ExitCode.NotWell;
    }
}
