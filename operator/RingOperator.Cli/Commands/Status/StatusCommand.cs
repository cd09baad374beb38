using System.CommandLine;
using System.Diagnostics;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Diagnosis;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;

namespace RingOperator.Cli.Commands.Status;

internal sealed class StatusCommand : RingCommand
{
    /// <summary>How many rings of a list are shown in full.</summary>
    private const int MostInFull = 5;

    private static readonly TimeSpan UsualSidecarTimeout = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private readonly Option<bool> _watch = new("--watch", "-w") { Description = "Keep showing it until Ctrl-C." };
    private readonly Option<bool> _all = new("--all") { Description = "Show every member and move of a large ring." };

    private readonly DurationOption _sidecarTimeout =
        new("--sidecar-timeout", "How long to wait for the sidecars: 5s if left out. 0 asks none.");

    public StatusCommand(ProcessContext process)
        : base(
            "status",
            "Show a ring's members and handoffs, what blocks it, and what to do.",
            process,
            "Print the report as data.",
            many: true) =>
        Array.ForEach<Option>([_watch, _all, _sidecarTimeout], Add);

    protected override async Task<int> RunAsync(ParseResult parsed, ClusterClient cluster, RingChoice choice)
    {
        var (output, errors) = (parsed.InvocationConfiguration.Output, parsed.InvocationConfiguration.Error);
        var (pace, clock) = (new Pace(), Stopwatch.StartNew());
        var reading = await ReadAsync(parsed, choice, pace);
        if (reading.Listed is [])
        {
            await errors.WriteLineAsync(choice.NoneFound);
        }

        var redraw = parsed.GetValue(_watch) && parsed.GetValue(Output) is null && Terminal.IsScreen(output);
        await output.WriteAsync(redraw ? "\e[2J" : "");
        for (string? shown = null; ;)
        {
            if (redraw)
            {
                using var frame = new Frame(Terminal.IsStyled(output), output.Encoding);
                Write(parsed, choice, frame, reading);
                frame.DrawOn(output, Math.Max(Console.WindowWidth, 20), Math.Max(Console.WindowHeight, 10));
            }
            else if (reading.Fingerprint != shown)
            {
                await output.WriteAsync(shown is null || parsed.GetValue(Output) == "json" ? "" : $"---{output.NewLine}");
                Write(parsed, choice, output, reading);
                shown = reading.Fingerprint;
            }

            if (!parsed.GetValue(_watch))
            {
                return ExitCode.Success;
            }

            // A ring that takes long to read is read less often, which bounds the load on the API server.
            await Task.Delay(Period + clock.Elapsed, cluster.Cancel);
            clock.Restart();
            try
            {
                reading = await ReadAsync(parsed, choice, pace);
            }
            catch (ClusterException error) when (!error.Forbidden)
            {
                reading = reading with { Failure = $"{error.Message} Trying again." };
            }
        }
    }

    private async Task<Reading> ReadAsync(ParseResult parsed, RingChoice choice, Pace pace)
    {
        var rings = await choice.ReadAsync();
        var (listed, full) = (rings.Select(RingReport.Brief).ToArray(), new List<RingReport>());
        if (rings is [] || (choice.Name is null && parsed.GetValue(Output) is not null))
        {
            return new(listed, full);
        }

        var operators = await OperatorSearch.RunAsync(choice.Cluster);
        var unwell = rings.Zip(listed)
            .Where(ring => rings.Count == 1 || NeedsAttention(ring.First, ring.Second))
            .OrderByDescending(ring => (ring.Second.State == Condition.Stalled, ring.Second.State != Condition.Ready));
        foreach (var (ring, _) in unwell.Take(MostInFull))
        {
            var timeout = parsed.GetValue(_sidecarTimeout) ?? UsualSidecarTimeout;
            full.Add(await RingReport.ReadAsync(choice.Cluster, ring, operators, pace, timeout));
        }

        return new(listed, full);

        bool NeedsAttention(RingView ring, RingReport brief) =>
            brief.State != Condition.Ready || operators.Check(ring, noteUnknown: false).Any();
    }

    private void Write(ParseResult parsed, RingChoice choice, TextWriter output, Reading reading)
    {
        if (reading.Failure is not null)
        {
            Terminal.Warn(output is Frame ? output : parsed.InvocationConfiguration.Error, reading.Failure);
            return;
        }

        var writtenAsData = choice.Name is null
            ? Output.TryWrite(parsed, reading.Listed, StatusJson.Default.RingReportArray)
            : Output.TryWrite(parsed, reading.Full[0], StatusJson.Default.RingReport);
        if (writtenAsData)
        {
            return;
        }

        var text = new StatusText(output, DateTimeOffset.UtcNow, parsed.GetValue(_all));
        var list = reading.Listed.Length > 1;
        if (list)
        {
            text.WriteList(reading.Listed, choice.Everywhere);
        }

        foreach (var ring in reading.Full)
        {
            output.Write(list ? output.NewLine : "");
            text.Write(ring);
        }
    }

    private sealed record Reading(RingReport[] Listed, List<RingReport> Full)
    {
        /// <summary>Why no later reading could be taken.</summary>
        public string? Failure { get; init; }

        /// <summary>What must change for a watch to print again into a pipe: ages and load change all the time.</summary>
        public string Fingerprint => Failure
            ?? string.Join('\n', Listed.Select(ring => $"{ring}").Concat(Full.SelectMany(ring =>
                ring.Problems!.Select(problem => problem.Reason)
                    .Concat(ring.Members!.Select(member => $"{member with { RequestsPerSecond = null }}")))));
    }
}
