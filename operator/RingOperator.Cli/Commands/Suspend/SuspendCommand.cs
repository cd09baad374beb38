using System.CommandLine;
using System.Text.Json.Nodes;
using RingOperator.Cli.Changes;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Invocation;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Cli.Commands.Suspend;

/// <summary><c>suspend</c> and <c>resume</c>.</summary>
internal sealed class SuspendCommand : RingCommand
{
    private readonly bool _suspend;
    private readonly WaitOptions _wait;

    public SuspendCommand(ProcessContext process, bool suspend)
        : base(
            suspend ? "suspend" : "resume",
            suspend ? "Stop a ring's scaling, balancing, repair and failover. It goes on serving." : "End a ring's suspension.",
            process,
            "Print what was done as data.",
            many: false) =>
        (_suspend, _wait) = (suspend, new(this, suspend ? "the moves in flight have ended" : "the ring is Ready"));

    protected override async Task<int> RunAsync(ParseResult parsed, ClusterClient cluster, RingChoice choice)
    {
        var ring = await cluster.RingAsync(choice.Name!);
        var (key, unchanged) = (ring.Meta.Key, ring.Spec?.Suspend == _suspend);
        if (!unchanged)
        {
            await cluster.PatchAsync(
                ApiKind.ShardRing, ring.Meta, new() { ["spec"] = new JsonObject { ["suspend"] = _suspend } });
        }

        var done = await _wait.UntilAsync(parsed, cluster, key.Name, now =>
            Task.FromResult(_suspend ? WaitOptions.IsCurrent(now) && now.Status.MovesInFlight == 0 : WaitOptions.IsReady(now)));
        var result = _suspend ? "suspended" : "resumed";
        ObjectChange.Write(parsed, Output, [new(ShardRingApi.Kind, key.Namespace, key.Name, result, unchanged)]);
        return done ? ExitCode.Success : ExitCode.NotWell;
    }
}
