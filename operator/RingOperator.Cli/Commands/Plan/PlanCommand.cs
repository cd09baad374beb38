using System.CommandLine;
using System.Text;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;
using RingOperator.Cli.Snapshots;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Plan;

internal sealed class PlanCommand : LiveCommand
{
    private readonly Argument<string?> _live = new("RING")
    {
        Description = "A ring in the cluster. Without it, the plan is made from -f and --members, with no cluster.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<int?> _replicas =
        new("--replicas") { Description = "With RING: the size to preview.", HelpName = "count" };
    private readonly Option<string[]> _drain =
        new("--drain") { Description = "With RING: a pod to drain; repeatable.", HelpName = "pod" };

    private readonly Option<string> _file = FileOption(
        "--filename", "The manifests with the ShardRing; - for standard input. With RING, the spec to preview.", "-f");

    private readonly Option<string> _members = FileOption("--members", "The members to have: a list of {name, zone?, weight?}.");
    private readonly Option<string> _from = FileOption("--from", "The routing table to start from, or its ConfigMap.");
    private readonly Option<string> _ring =
        new("--ring") { Description = "The ring to plan, if a file has several.", HelpName = "name" };

    public PlanCommand(ProcessContext process)
        : base(
            "plan",
            "Preview where a ring's vnodes settle, and what moves for that. Changes nothing.",
            process,
            "Print the settled table in place of a summary; with RING, the moves.")
    {
        Add(_live);
        Array.ForEach<Option>([_replicas, _drain, _file, _members, _from, _ring], Add);
    }

    protected override async Task<int> RunAsync(ParseResult parsed, CancellationToken cancel)
    {
        var name = parsed.GetValue(_live);
        Option[] misplaced = name is null ? [_replicas, _drain] : [_members, _from, _ring];
        if (misplaced.FirstOrDefault(option => parsed.GetResult(option) is { Implicit: false }) is { } stray)
        {
            throw new InputException(name is null
                ? $"{stray.Name} is for a ring in a cluster: {Process.Program} plan RING {stray.Name} ..."
                : $"{stray.Name} is for a plan from files. Leave out {name}, and give -f and --members.");
        }

        if (name is null)
        {
            PlanFiles(parsed);
        }
        else
        {
            await PlanLiveAsync(parsed, name, cancel);
        }

        return ExitCode.Success;
    }

    private static Option<string> FileOption(string name, string description, params string[] aliases) =>
        new(name, aliases) { Description = description, HelpName = "file" };

    private InputFile Open(ParseResult parsed, Option<string> option) => InputFile.Read(parsed.GetValue(option)!, Process.Input);

    private async Task PlanLiveAsync(ParseResult parsed, string name, CancellationToken cancel)
    {
        var file = parsed.GetValue(_file) is null ? null : RingFile.Read(Open(parsed, _file), name);
        using var cluster = Cluster.Connect(parsed, file?.WrittenNamespace, cancel);
        var ring = await RingSnapshot.ReadAsync(cluster, await cluster.RingAsync(name));
        var plan = LivePlan.Of(ring, file, parsed.GetValue(_replicas), parsed.GetValue(_drain) ?? [], Warn);
        var preview = PlanPreview.Of(plan);
        if (!Output.TryWrite(parsed, preview, PlanJson.Default.PlanPreview))
        {
            PlanSummary.Write(parsed.InvocationConfiguration.Output, plan);
            preview.WriteTransfers(parsed.InvocationConfiguration.Output);
        }

        void Warn(string warning) => Terminal.Warn(parsed.InvocationConfiguration.Error, warning);
    }

    private void PlanFiles(ParseResult parsed)
    {
        if (new[] { _file, _members }.FirstOrDefault(option => parsed.GetValue(option) is null) is { } missing)
        {
            throw new InputException($"{missing.Name} is required for a plan from files. "
                + $"For a ring in a cluster: {Process.Program} plan RING --replicas N.");
        }

        if (new[] { _file, _members, _from }.Count(option => parsed.GetValue(option) == InputFile.StandardInput) > 1)
        {
            throw new InputException("Only one of -f, --members and --from can read standard input.");
        }

        var wanted = parsed.GetValue(_ring);
        var ring = RingFile.Read(Open(parsed, _file), wanted);
        var members = MembersFile.Read(Open(parsed, _members));
        var from = parsed.GetValue(_from) is null ? null : TableFile.Read(Open(parsed, _from), wanted ?? ring.Name);
        var plan = new RingPlan(ring.Spec, ring, members, from);
        foreach (var warning in Warnings(ring, plan.Table))
        {
            Terminal.Warn(parsed.InvocationConfiguration.Error, warning);
        }

        if (!Output.TryWrite(parsed, () => Encoding.UTF8.GetString(plan.Table.ToJson())))
        {
            PlanSummary.Write(parsed.InvocationConfiguration.Output, plan);
        }
    }

    private static IEnumerable<string> Warnings(RingFile ring, RoutingTable table)
    {
        if (!table.Ring.EndsWith($"/{ring.Name}", StringComparison.Ordinal))
        {
            yield return $"The table to start from is {table.Ring}'s, and the ShardRing is named {ring.Name}.";
        }

        if (ring.Spec.Placement.ReplicationFactor is var copies && copies > table.Members.Length)
        {
            yield return $"{copies} copies need {copies} members, so each vnode has only {table.Members.Length}.";
        }

        if (table.Members.FirstOrDefault(member => member.Zone is null) is { } stray
            && table.Members.Any(member => member.Zone is not null))
        {
            yield return $"{stray.Name} has no zone, though others do. Members without one count as one zone together.";
        }
    }
}
