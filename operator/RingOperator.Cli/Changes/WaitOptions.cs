using System.CommandLine;
using System.Diagnostics;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.Routing.Durations;

namespace RingOperator.Cli.Changes;

/// <summary><c>--wait</c> and <c>--timeout</c>, for a command that changes a ring.</summary>
internal sealed class WaitOptions
{
    private static readonly TimeSpan UsualLimit = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(500);

    private readonly Option<bool> _wait = new("--wait");

    private readonly DurationOption _timeout =
        new("--timeout", "How long to wait: 10m if left out. It implies --wait, and 0 sets no limit.");

    public WaitOptions(Command command, string until)
    {
        _wait.Description = $"Wait until {until}.";
        command.Add(_wait);
        command.Add(_timeout);
    }

    public static bool IsCurrent(RingView ring) => ring.Status.ObservedGeneration >= ring.Generation;

    public static bool IsReady(RingView ring) => IsCurrent(ring) && ring.Status[Condition.Ready]?.IsTrue == true;

    /// <summary>Waits if asked to, and tells on standard error what the ring says meanwhile. False if the time ran out.</summary>
    public async Task<bool> UntilAsync(ParseResult parsed, ClusterClient cluster, string name, Func<RingView, Task<bool>> isDone)
    {
        var (errors, limit, clock) = (parsed.InvocationConfiguration.Error, parsed.GetValue(_timeout), Stopwatch.StartNew());
        for (string? told = null; Asked(parsed); await Task.Delay(Period, cluster.Cancel))
        {
            string? news;
            try
            {
                var ring = await cluster.RingAsync(name);
                if (await isDone(ring))
                {
                    break;
                }

                news = IsCurrent(ring) && !IsReady(ring) ? ring.Status[Condition.Ready]?.Message : "Waiting for the operator.";
            }
            catch (ClusterException error) when (!error.Forbidden)
            {
                news = error.Message;
            }

            if (news != told)
            {
                await errors.WriteLineAsync(Terminal.Printable((told = news) ?? ""));
            }

            if (limit != TimeSpan.Zero && clock.Elapsed >= (limit ?? UsualLimit))
            {
                await errors.WriteLineAsync(Terminal.Printable($"error: Not done after {GoDuration.Format(limit ?? UsualLimit)}. "
                    + $"The change stands; {cluster.HintsIn(cluster.Namespace).Ringctl($"status {name}")} says why."));
                return false;
            }
        }

        return true;
    }

    public bool Asked(ParseResult parsed) => parsed.GetValue(_wait) || parsed.GetValue(_timeout) is not null;
}
