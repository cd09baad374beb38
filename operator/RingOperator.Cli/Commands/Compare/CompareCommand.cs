using System.CommandLine;
using System.Globalization;
using RingOperator.Cli.Input;
using RingOperator.Cli.Output;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Spec;

namespace RingOperator.Cli.Commands.Compare;

internal sealed class CompareCommand : Command
{
    private const int DefaultKeys = 1_000_000;
    private const int MaxKeys = 20_000_000;

    /// <summary>With fewer, chance alone puts a member more than a tenth from its share.</summary>
    private const int EnoughKeysPerMember = 100;

    private readonly Option<string> _before = MembersOption("--before", "The members before the change");
    private readonly Option<string> _after = MembersOption("--after", "The members after it");

    private readonly Option<string> _keys = new("--keys")
    {
        Description = $"How many keys to generate ({DefaultKeys:N0} if left out), or a file of your own, one to a line.",
        HelpName = "count|file",
    };

    private readonly Option<string> _file = new("--filename", "-f")
    {
        Description = "Manifests with a ShardRing, whose slots, key hash and placement settings replace the defaults.",
        HelpName = "file",
    };

    private readonly Option<string> _ring = new("--ring") { Description = "The ring, if -f has several.", HelpName = "name" };
    private readonly OutputOption _output = new("Print the figures as data.");

    public CompareCommand(Stream standardInput)
        : base("compare", "Set the placement algorithms beside plain modulo, for one change of members. Needs no cluster.")
    {
        Array.ForEach<Option>([_before, _after, _keys, _file, _ring, _output], Add);
        SetAction(parsed => Run(parsed, standardInput));
    }

    private static Option<string> MembersOption(string name, string what) => new(name)
    {
        Description = $"{what}: how many, or a file that lists {{name, zone?, weight?}}.",
        HelpName = "count|file",
        Required = true,
    };

    private void Run(ParseResult parsed, Stream standardInput)
    {
        if (new[] { _before, _after, _keys, _file }.Count(option => parsed.GetValue(option) == InputFile.StandardInput) > 1)
        {
            throw new InputException("Only one of --before, --after, --keys and -f can read standard input.");
        }

        var spec = parsed.GetValue(_file) is not null ? RingFile.Read(Open(_file), parsed.GetValue(_ring)).Spec
            : parsed.GetValue(_ring) is null ? new(new(WorkloadKind.StatefulSet, "kv"))
            : throw new InputException("--ring picks a ring from the file that -f names, and there is no -f.");
        var (before, after) = (Members(_before), Members(_after));
        var keys = (parsed.GetValue(_keys) is null ? DefaultKeys : Count(_keys, MaxKeys)) is { } count
            ? Enumerable.Range(0, count).Select(number => $"key:{number}")
            : KeyFile.Read(Open(_keys), Warn);

        var comparison = new Comparison(spec, before, after, keys);
        if (comparison.Keys < EnoughKeysPerMember * after.Count)
        {
            Warn($"With under {EnoughKeysPerMember} keys for each member, the figures show chance more than the algorithms.");
        }

        if (!before.IntersectBy(after.Select(member => member.Name), member => member.Name).Any())
        {
            Warn($"No member is there both before and after, so all keys move. A count starts at {spec.WorkloadRef.Name}-0.");
        }

        if (!_output.TryWrite(parsed, () => ComparisonReport.ToJson(comparison)))
        {
            ComparisonReport.WriteTable(parsed.InvocationConfiguration.Output, comparison);
        }

        InputFile Open(Option<string> option) => InputFile.Read(parsed.GetRequiredValue(option), standardInput);

        void Warn(string warning) => Terminal.Warn(parsed.InvocationConfiguration.Error, warning);

        List<Candidate> Members(Option<string> option) => Count(option, MembersFile.MaxMembers) is { } size
            ? [.. Enumerable.Range(0, size).Select(ordinal => new Candidate($"{spec.WorkloadRef.Name}-{ordinal}"))]
            : MembersFile.Read(Open(option));

        // Null where the value is no number, and so names a file.
        int? Count(Option<string> option, int most) =>
            !decimal.TryParse(parsed.GetValue(option), NumberStyles.Number, CultureInfo.InvariantCulture, out var number) ? null
            : number >= 1 && number <= most && number.Scale == 0 ? (int)number
            : throw new InputException(
                $"{option.Name} is {parsed.GetValue(option)}; it must be a count from 1 to {most:N0}, or a file.");
    }
}
