using static RingOperator.Simulation.Tests.Settings;

namespace RingOperator.Simulation.Tests;

/// <summary>Carries a transcript's commands out in a world without chance. The invariants are checked throughout.</summary>
internal sealed class Stage(Bug bug = Bug.None)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(30);

    private readonly List<string> _lines = [];
    private World _world = null!;
    private bool _clientsRun;

    public List<string> Perform(string command)
    {
        _lines.Clear();
        var words = command.Split(' ');
        if (words is ["quietly", ..])
        {
            // Warnings and answers to requests are never left out.
            return [.. Perform(command["quietly ".Length..]).Where(IsNotable)];
        }

        if (words is ["briefly", ..])
        {
            // As quietly, with the comings and goings of pods.
            string[] ends = ["is created", "is evicted", "is deleted by its controller"];
            return [.. Perform(command["briefly ".Length..]).Where(line => IsNotable(line) || ends.Any(line.EndsWith)
                || line.StartsWith("operator deletes", StringComparison.Ordinal))];
        }

        if (!Act(words) && !Disturb(words) && !Watch(words))
        {
            throw new InvalidOperationException($"Unknown command: {command}");
        }

        return [.. _lines];
    }

    private static bool IsNotable(string line) => line.Split(' ')[0] is "event" or "ring" or "client";

    /// <summary>What users do.</summary>
    private bool Act(string[] words)
    {
        switch (words)
        {
            case ["ring", .. var settings]:
                var smallest = Setup.Ring(WorkloadKind.StatefulSet, 1, 1, slots: 2, vnodesPerMember: 64);
                Found(settings.Aggregate(new Setup(smallest) { Steady = true, Bug = bug }, With));
                break;
            case ["set", .. var settings]:
                _world.Edit(spec => settings.Aggregate(spec, With));
                break;
            case ["scale-workload", var count]:
                _world.Api.Replace(_world.Api.Workload with { Replicas = int.Parse(count, null), Lagging = true });
                break;
            case ["roll-out", .. var flaw]:
                _world.Workload.RollOut(flaw is ["with", "a", "broken", var hook, "hook"] ? hook : null);
                break;
            case ["undo"]:
                _world.Workload.Undo();
                break;
            case ["evict", "once", var pod]:
                _world.Guard.Evict(Pod(pod), attempts: 1);
                break;
            case ["evict", .. var pods]:
                Array.ForEach(pods, pod => _world.Guard.Evict(Pod(pod)));
                break;
            case ["uninstall"]:
                _world.Uninstall();
                break;
            case ["install"]:
                _world.Install();
                break;
            case ["bring", var volume, "back", "to", var pod]:
                _world.Volumes.BringBack(pod, volume);
                break;
            case ["restore-volumes"]:
                _world.Volumes.RestoreAll();
                break;
            case ["job", "on", "slot", var slot, "for", var time]:
                var holder = _world.Pods.Single(pod => pod.Workspace?.Epochs[int.Parse(slot, null)] is not null);
                holder.Workspace!.BusyUntil[int.Parse(slot, null)] = _world.Scheduler.Elapsed + Time(time);
                break;
            case ["start", "clients"]:
                _clientsRun = true;
                _world.Clients.Run(() => _clientsRun, () => _world.Random.Next(_world.Spec.Slots));
                break;
            case ["delete", "table"]:
                _world.Api.Replace(table: null);
                break;
            case ["delete", var pod]:
                Pod(pod).Delete();
                break;
            case ["give-up", var move, "on", var pod]:
                _world.Invariants.GivenUp = true;
                Pod(pod).Edit(status => status with { GivesUp = move });
                break;
            case ["drain" or "undrain", var pod]:
                Pod(pod).Edit(status => status with { Drain = words[0] == "drain" });
                break;
            case ["weigh", var pod, var weight]:
                Pod(pod).Edit(status => status with { Weight = int.Parse(weight, null) });
                break;
            case ["read" or "write" or "delete", "slot", var slot, "via", var pod]:
                var answered = false;
                _world.Clients.Send(Pod(pod), int.Parse(slot, null), Enum.Parse<Verb>(words[0], ignoreCase: true), result =>
                {
                    answered = true;
                    _lines.Add($"client's {words[0]} of slot {slot} {(result is null ? "fails" : $"ends with {result}")}");
                });
                if (!_world.Run(TimeSpan.FromMilliseconds(150), () => answered))
                {
                    _lines.Add("client waits");
                }

                break;
            default:
                return false;
        }

        return true;
    }

    /// <summary>What goes wrong.</summary>
    private bool Disturb(string[] words)
    {
        switch (words)
        {
            case ["kill", var pod, "sidecar" or "app" or "containers", .. var rest]:
                var backoff = rest is ["for", var time] ? Time(time) : default;
                (words[2] == "app" ? null : Pod(pod))?.KillSidecar(backoff);
                (words[2] == "sidecar" ? null : Pod(pod))?.KillApp(backoff);
                break;
            case ["lose-journal", var pod]:
                Pod(pod).KillSidecar(default);
                Pod(pod).LoseJournal();
                break;
            case ["destroy", .. var pods]:
                Array.ForEach(pods, pod => Pod(pod).Destroy());
                break;
            case ["isolate" or "reconnect", var pod]:
                Pod(pod).Isolated = words[0] == "isolate";
                break;
            case ["cut", _, "off", "from", "the", "API"] or ["let", _, "reach", "the", "API"]:
                Pod(words[1]).CutOffFromApi = words[0] == "cut";
                break;
            case ["shut", var pod, "down"]:
                Pod(pod).ShutDown();
                break;
            case ["fail-probes" or "pass-probes", .. var pods]:
                Array.ForEach(pods, pod => Pod(pod).FailsProbes = words[0] == "fail-probes");
                break;
            case ["break-hook" or "mend-hooks", var pod, .. var hook]:
                Pod(pod).BrokenHook = hook.FirstOrDefault();
                break;
            case ["replace-volume", var pod]:
                _world.Volumes.Replace(pod);
                break;
            case ["swap-volumes", var one, var other]:
                _world.Volumes.Swap(one, other);
                break;
            case ["fill-volume" or "free-volume", var pod]:
                Pod(pod).Volume.Full = words[0] == "fill-volume";
                break;
            case ["stop" or "start", "API"]:
                _world.Api.Down = words[0] == "stop";
                break;
            case ["stop", "operator"]:
                _world.Operators.ForEach(leader => leader.Process.Kill());
                break;
            case ["start", "operator"]:
                _world.Operators.Add(new(_world));
                break;
            case ["freeze", "operator", "before", "lowering", "for", var stall]:
                _world.Operators[^1].StallBeforeLowering = Time(stall);
                break;
            default:
                return false;
        }

        return true;
    }

    /// <summary>Letting time pass, and looking.</summary>
    private bool Watch(string[] words)
    {
        switch (words)
        {
            case ["run", var time]:
                _world.Run(Time(time));
                break;
            case ["until", .. var text]:
                Assert.True(
                    _world.Run(
                        Patience, () => _lines.Exists(line => line.Contains(string.Join(' ', text), StringComparison.Ordinal))),
                    string.Join('\n', _lines));
                break;
            case ["settle"]:
                Settle();
                break;
            case ["table"]:
                _lines.AddRange(
                    Enumerable.Range(0, _world.Api.Table!.Owners.Length)
                        .Select(vnode => Narrator.Owners(_world.Api.Table, vnode)));
                break;
            case ["members"]:
                var table = _world.Api.Table!;
                _lines.AddRange(table.Members.Select((member, index) =>
                    $"{member.Name} is {member.State} with "
                    + Wording.Count(table.Owners.Count(owners => owners.Contains(index)), "vnode")));
                _lines.Add($"workload replicas: {_world.Api.Workload.Replicas}; moves so far: {_world.Invariants.Moves}");
                break;
            case ["holds"]:
                _lines.AddRange(_world.Api.Status!.Holds.Select(hold => $"{hold.Pod}, {hold.Why.Reason}: {hold.Why.Message}"));
                _lines.Add($"the ring's replicas: {_world.Api.Status.Replicas}, and {_world.Api.Status.SpareReplicas} spare");
                break;
            case ["check"]:
                Check();
                break;
            case ["status"]:
                var status = _world.Api.Status!;
                _lines.Add(status.NotReady is { } cause ? $"not Ready, {cause.Reason}: {cause.Message}" : "Ready");
                _lines.AddRange(status.Degraded is { } degraded ? [$"Degraded, {degraded.Reason}: {degraded.Message}"] : []);
                break;
            default:
                return false;
        }

        return true;
    }

    private void Found(Setup setup)
    {
        _world = new(setup, seed: 0, _lines.Add);
        Settle();
        for (var slot = 0; slot < setup.Spec.Slots; slot++)
        {
            _world.Clients.Send(_world.Pods[0], slot, Verb.Write);
            _world.Run(Patience, () => _world.Clients.Pending == 0);
        }

        _lines.Clear();
        Watch([setup.Spec.Slots <= 4 ? "table" : "members"]);
    }

    /// <summary>Stops the clients and reads every slot, which the invariants compare with what was written.</summary>
    private void Check()
    {
        _clientsRun = false;
        _world.Run(World.Tick * 2);
        for (var slot = 0; slot < _world.Spec.Slots; slot++)
        {
            _world.Clients.Send(_world.Pods.First(pod => pod is { Status.Ready: true, Isolated: false }), slot, Verb.Read);
        }

        _world.Run(Patience, () => _world.Clients.Pending == 0);
        _lines.Clear();
        _lines.Add($"requests failed: {_world.Clients.Failed}; slots lost: {_world.Invariants.LostSlots}");
    }

    private void Settle()
    {
        _world.Run(World.Tick * 2);
        Assert.True(_world.Run(Patience, () => _world.Settled), $"The ring does not settle: {_world.Api.Status?.NotReady}");
        _world.Run(World.Tick * 2);
    }

    private SimPod Pod(string name) => _world.Pod(name) ?? throw new InvalidOperationException($"There is no pod {name}.");
}
