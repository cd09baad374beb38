using System.CommandLine;
using RingOperator.Routing.Durations;

namespace RingOperator.Cli.Invocation;

/// <summary>An option whose value is written as in Kubernetes: <c>90s</c>, <c>1m30s</c>.</summary>
internal sealed class DurationOption : Option<TimeSpan?>
{
    public DurationOption(string name, string description)
        : base(name)
    {
        (Description, HelpName) = (description, "duration");
        CustomParser = result =>
        {
            if (!GoDuration.TryParse(result.Tokens[0].Value, out var time) || time.TotalDays > 1)
            {
                result.AddError($"{name} is '{result.Tokens[0].Value}'; it must be a duration like 90s or 1m30s, up to 24h.");
            }

            return time;
        };
    }
}
