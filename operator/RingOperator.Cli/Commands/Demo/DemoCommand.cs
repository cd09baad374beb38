using System.CommandLine;
using RingOperator.Cli.Output;
using Spectre.Console;

namespace RingOperator.Cli.Commands.Demo;

internal sealed class DemoCommand : Command
{
    private readonly OutputOption _output = new("Print only the final figures, as data.");

    public DemoCommand()
        : base("demo", "Scale a ring from 3 pods to 6 to 2 under live traffic, with no cluster, and check every key.")
    {
        Add(_output);
        SetAction(RunAsync);
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancel)
    {
        var output = parsed.GetValue(_output) is null ? parsed.InvocationConfiguration.Output : TextWriter.Null;
        await output.WriteLineAsync("The operator, sidecars and stores are real; only Kubernetes is a stand-in.");
        await output.WriteLineAsync();
        var outcome = await (Terminal.IsScreen(output)
            ? ShareBars.ShowAsync(AnsiConsole.Console, show => DemoRun.RunAsync(show, cancel))
            : DemoRun.RunAsync(new ShareLines(output).Show, cancel));
        await output.WriteLineAsync();
        await output.WriteLineAsync(outcome.ToString());
        _output.TryWrite(parsed, outcome, DemoJson.Default.DemoOutcome);
        return outcome.Passed ? 0 : 1;
    }
}
