using System.CommandLine;
using System.Text.Json.Nodes;
using RingOperator.Cli.Changes;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Input;
using RingOperator.Cli.Invocation;
using RingOperator.Cli.Output;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Drain;

/// <summary><c>drain</c> and <c>undrain</c>. All pods are checked before any is changed.</summary>
internal sealed class DrainCommand : LiveCommand
{
    private readonly Argument<string[]> _names = new("POD")
    {
        Description = "The pods, with their ring's name before them or without it.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly bool _drain;
    private readonly WaitOptions _wait;

    public DrainCommand(ProcessContext process, bool drain)
        : base(
            drain ? "drain" : "undrain",
            drain ? "Move all slots off pods, which stay and forward requests." : "Give drained pods their share again.",
            process,
            "Print what was done as data.")
    {
        _drain = drain;
        _wait = new(this, drain ? "the pods hold nothing" : "the pods have their share and the ring is Ready");
        Add(_names);
    }

    public override bool TakesPods => true;

    protected override async Task<int> RunAsync(ParseResult parsed, CancellationToken cancel)
    {
        using var cluster = Cluster.Connect(parsed, fileNamespace: null, cancel);
        var (ring, names) = await FindRingAsync(cluster, parsed.GetRequiredValue(_names));
        var pods = names.Select(ring.RequirePod).Distinct().ToList();
        var changing = pods.FindAll(pod => pod.View.Pod.Drain != _drain);
        if (_drain && changing.Count > 0)
        {
            RefuseLastMembers(ring, pods);
        }

        foreach (var pod in changing)
        {
            var annotations = new JsonObject { [ShardRingApi.DrainAnnotation] = _drain ? "true" : null };
            await cluster.PatchAsync(
                ApiKind.Pod, pod.View.Meta, new() { ["metadata"] = new JsonObject { ["annotations"] = annotations } });
        }

        if (ring.Ring.Spec!.Suspend)
        {
            Terminal.Warn(parsed.InvocationConfiguration.Error,
                $"The ring is suspended, so nothing moves until {ring.Hints.Ringctl($"resume {ring.Key.Name}")}.");
        }

        var done = await _wait.UntilAsync(parsed, cluster, ring.Key.Name, now => IsDoneAsync(cluster, now, pods));
        var result = !_drain ? "undrained" : done && _wait.Asked(parsed) ? "drained" : "draining";
        var changes = pods.Select(pod => new ObjectChange("Pod", cluster.Namespace, pod.Name, result, !changing.Contains(pod)));
        ObjectChange.Write(parsed, Output, [.. changes]);
        return done ? ExitCode.Success : ExitCode.NotWell;
    }

    private static void RefuseLastMembers(RingSnapshot ring, List<LivePod> draining)
    {
        var (spec, _, pods, table) = ring.RequireAll();
        var needed = spec.HoldsData ? spec.Placement.ReplicationFactor : 1;
        var remaining = table.Members
            .Where(member => member.State is not (MemberState.Down or MemberState.Retired))
            .Select(member => pods.GetValueOrDefault(member.Name))
            .Count(pod => pod is not null && Stays(pod));
        if (remaining < needed)
        {
            throw new InputException($"{Phrases.FirstFew(draining.Select(pod => pod.Name))} cannot drain: the ring needs "
                + $"{Phrases.Counted(needed, "member")} for its {(spec.HoldsData ? "copies" : "slots")}, "
                + $"and {remaining} would remain. Scale it up first.");
        }

        bool Stays(LivePod pod) => pod.View.Pod is { Drain: false, Terminating: false } && !draining.Contains(pod);
    }

    /// <summary>A workload's pods have names that start with its own, cut short if it is long.</summary>
    private static bool MayHavePod(RingView ring, string pod) => ring.Spec?.WorkloadRef.Name is { } workload
        && pod.StartsWith(workload[..Math.Min(workload.Length, 58)], StringComparison.Ordinal);

    private async Task<(RingSnapshot Ring, string[] Pods)> FindRingAsync(ClusterClient cluster, string[] names)
    {
        var rings = await cluster.RingsAsync(cluster.Namespace);
        if (!rings.Exists(ring => ring.Meta.Key.Name == names[0]))
        {
            var first = LivePod.BareName(names[0]);
            foreach (var ring in rings.Where(ring => MayHavePod(ring, first)))
            {
                if (await RingSnapshot.ReadAsync(cluster, ring) is var found && found.RequireAll().Pods.ContainsKey(first))
                {
                    return (found, names);
                }
            }

            if (names.Length == 1)
            {
                throw new InputException($"{names[0]} is not a pod of any ring in the namespace {cluster.Namespace}.");
            }
        }

        return names.Length > 1
            ? (await RingSnapshot.ReadAsync(cluster, await cluster.RingAsync(names[0])), names[1..])
            : throw new InputException($"{names[0]} is a ring. Name its pods: {Process.Program} {Name} {names[0]} POD...");
    }

    private async Task<bool> IsDoneAsync(ClusterClient cluster, RingView ring, List<LivePod> pods)
    {
        var table = await RingSnapshot.TableAsync(cluster, ring);
        var states = pods.Select(pod =>
            table.IndexOf(pod.Name) is >= 0 and var index ? table.Members[index].State : (MemberState?)null);
        return _drain
            ? states.All(state => state is null or MemberState.Drained or MemberState.Retired)
            : states.All(state => state == MemberState.Active) && WaitOptions.IsReady(ring)
                && ring.Status.TableGeneration == table.Generation;
    }
}
