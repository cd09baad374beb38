using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Commands.CheckHooks;
using RingOperator.Cli.Commands.Compare;
using RingOperator.Cli.Commands.Completion;
using RingOperator.Cli.Commands.Demo;
using RingOperator.Cli.Commands.Doctor;
using RingOperator.Cli.Commands.Drain;
using RingOperator.Cli.Commands.Inject;
using RingOperator.Cli.Commands.Lookup;
using RingOperator.Cli.Commands.Plan;
using RingOperator.Cli.Commands.Status;
using RingOperator.Cli.Commands.Suspend;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;
using RingOperator.Routing;

namespace RingOperator.Cli;

internal static class Ringctl
{
    /// <summary>Runs one command line, and returns its exit code. A failure is one line on <paramref name="errors"/>.</summary>
    public static Task<int> RunAsync(string[] args, Stream input, TextWriter output, TextWriter errors) =>
        RunAsync(args, ProcessContext.OfProcess(input), output, errors, CancellationToken.None);

    public static async Task<int> RunAsync(
        string[] args, ProcessContext process, TextWriter output, TextWriter errors, CancellationToken cancel)
    {
        var commands = Create(process);
        try
        {
            if (args is [Completer.Request, .. var words])
            {
                await Completer.WriteAsync(commands, words, output, process.Time, cancel);
                return ExitCode.Success;
            }

            var parsed = CommandLines.Parse(commands, args, ClusterOptions.Names);
            CommandLines.RefuseMisspeltOptions(parsed);
            if (parsed.Action is ParseErrorAction refusal)
            {
                refusal.ShowHelp = args is [];
                output = errors;
            }

            return await parsed.InvokeAsync(
                new() { Output = output, Error = errors, EnableDefaultExceptionHandler = false }, cancel);
        }
        catch (OperationCanceledException)
        {
            return ExitCode.Interrupted;
        }
        catch (Exception error)
        {
            var code = error switch
            {
                InputException or TableFormatException => ExitCode.BadInput,
                ClusterException => ExitCode.ClusterFailed,
                _ => ExitCode.Unexpected,
            };
            var message = code == ExitCode.Unexpected ? $"{error.GetType().Name}: {error.Message}" : error.Message;
            await errors.WriteLineAsync($"error: {Terminal.Printable(message)}");
            return code;
        }
    }

    private static Command Create(ProcessContext process)
    {
        var input = process.Input;
        var root = new Command(process.AsPlugin ? "ring" : "ringctl", "Plans, inspects and operates the rings of Ring Operator.")
        {
            new HelpOption(),
            new VersionOption(),
            new StatusCommand(process),
            new DoctorCommand(process),
            new PlanCommand(process),
            new LookupCommand(process),
            new DrainCommand(process, drain: true),
            new DrainCommand(process, drain: false),
            new SuspendCommand(process, suspend: true),
            new SuspendCommand(process, suspend: false),
            new InjectCommand(input),
            new CheckHooksCommand(),
            new CompareCommand(input),
            new DemoCommand(),
            new CompletionCommand(),
        };

        // A command's name cannot have a space, so help learns to say "kubectl ring" from a parent.
        if (process.AsPlugin)
        {
            new Command("kubectl").Add(root);
        }

        return root;
    }
}
