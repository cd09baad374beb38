using System.Text.RegularExpressions;

namespace RingOperator.Simulation.Tests;

/// <summary>Does what a stalled ring's status asks for, and nothing else.</summary>
internal sealed partial class Administrator(World world)
{
    private Finding? _dealtWith;

    public void DoAsTheStatusSays()
    {
        // Without the guard, or before it has a table, a StatefulSet waits for ever for a pod that never turns ready.
        if (!world.Spec.IsGuarded || world.Api.Table is null || world.Api.Status?.NotReady?.Reason == "TableMissing")
        {
            world.Pods.FindAll(pod => pod is { Flaw: "instance", Status.Outdated: true }).ForEach(pod => pod.Delete());
        }

        var status = world.Api.Status;
        if (!world.Operators.Exists(leader => leader.IsIdle) || status?.NotReady is not { } finding)
        {
            return;
        }

        var (name, token) = (PodName().Match(finding.Message).Value, Token().Match(finding.Message).Groups[1].Value);
        switch (finding.Reason)
        {
            case "MoveInDoubt" when PodName().Matches(finding.Message).Any(side => world.Pod(side.Value) is null):
                ScaleUp();
                break;
            case "MoveInDoubt" when world.Api.Table?.Moves.FirstOrDefault(move => move.Id == token) is { } move:
                // It knows which copy is the better.
                var (source, target) = (world.Api.Table.Members[move.Source].Name, world.Api.Table.Members[move.Target].Name);
                var sourceIsCurrent =
                    Enumerable.Range(move.Slots.First, move.Slots.Count).All(slot => world.Invariants.IsCurrent(source, slot));
                GiveUp(sourceIsCurrent ? target : source, token);
                break;
            case "VolumeReplaced" when finding != _dealtWith && VolumeName().Match(finding.Message) is { Success: true } old
                && world.Chance(0.5):
                world.Trace($"* bring {old.Value} back to {name}");
                world.Volumes.BringBack(name, old.Value);
                break;
            case "MoveFailing" when !world.Invariants.OnlyPlanned
                && finding.Message.Contains("answered 500", StringComparison.Ordinal)
                && PodName().Matches(finding.Message).Select(match => world.Pod(match.Value))
                    .FirstOrDefault(pod => pod is { Flaw: not null, Status.Terminating: false }) is { } trap
                && world.Invariants.Table!.Owners.Any(owners => owners.Contains(world.Invariants.Table.IndexOf(trap.Name))):
                // A fault has put data into a bad release, and only a person may remove a pod that the ring cannot spare.
                world.Trace($"* delete {name}");
                trap.Delete();
                break;
            case "VolumeReplaced" or "ForeignVolume":
                GiveUp(name, token);
                break;
            case "LastCopyAway" or "AwaitingVolumes" when finding.Message.Contains("Scale", StringComparison.Ordinal):
                ScaleUp();
                break;
        }

        _dealtWith = finding;
    }

    [GeneratedRegex(@"kv-\w+")]
    private static partial Regex PodName();

    [GeneratedRegex(@"pv-\d+")]
    private static partial Regex VolumeName();

    [GeneratedRegex(@"give-up=(\S+)")]
    private static partial Regex Token();

    /// <summary>Brings back the pods that were scaled away without the ring's word.</summary>
    private void ScaleUp()
    {
        if (world.Spec.Scaling == Scaling.Follow && world.Api.Workload.Replicas < 6)
        {
            world.Trace("* scale up");
            world.Edit(spec => spec with { Replicas = world.Api.Workload.Replicas + 1 });
            world.Api.Replace(world.Api.Workload with { Replicas = world.Spec.Replicas!.Value, Lagging = true });
        }
    }

    private void GiveUp(string name, string token)
    {
        if (world.Pod(name)?.Status.GivesUp != token)
        {
            world.Trace($"* give up {token} on {name}");
        }

        world.Invariants.GivenUp = true;
        world.Pods.ForEach(pod => pod.Edit(status =>
            status with { GivesUp = pod.Name == name ? token : status.GivesUp == token ? null : status.GivesUp }));
    }
}
