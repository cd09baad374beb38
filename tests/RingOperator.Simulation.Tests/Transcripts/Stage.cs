namespace RingOperator.Simulation.Tests;

/// <summary>Carries a transcript's commands out in a world without chance. The invariants are checked throughout.</summary>
internal sealed class Stage(Bug bug = Bug.None)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(10);

    private readonly List<string> _lines = [];
    private World _world = null!;

    public List<string> Perform(string command)
    {
        _lines.Clear();
        var words = command.Split(' ');
        if (words is ["quietly", ..])
        {
            // Warnings and answers to requests are never left out.
            return [.. Perform(command["quietly ".Length..]).Where(line => line.Split(' ')[0] is "event" or "ring" or "client")];
        }

        if (!Act(words) && !Disturb(words) && !Watch(words))
        {
            throw new InvalidOperationException($"Unknown command: {command}");
        }

        return [.. _lines];
    }

    private static TimeSpan Time(string text) => GoDuration.TryParse(text, out var time) ? time : throw new FormatException(text);

    private static Setup With(Setup setup, string setting) => setting.Split('=') switch
    {
        ["parallel"] => setup with { Parallel = true },
        ["no-cursors"] => setup with { AppHasCursors = false },
        ["journal", "emptyDir"] => setup with { JournalOnVolume = false },
        _ => setup with { Spec = With(setup.Spec, setting) },
    };

    private static RingSpec With(RingSpec spec, string setting) => setting.Split('=') switch
    {
        ["kind", var kind] => spec with { WorkloadRef = new(Enum.Parse<WorkloadKind>(kind), "kv") },
        ["replicas", var count] => spec with { Replicas = int.Parse(count, null) },
        ["slots", var count] => spec with { Slots = int.Parse(count, null) },
        ["replicationFactor", var count] =>
            spec with { Placement = spec.Placement with { ReplicationFactor = int.Parse(count, null) } },
        ["algorithm", var name] =>
            spec with { Placement = spec.Placement with { Algorithm = Enum.Parse<PlacementAlgorithm>(name) } },
        ["storage", var storage] => spec with { Storage = Enum.Parse<Storage>(storage) },
        ["policy", var policy] => spec with { Failover = spec.Failover with { Policy = Enum.Parse<FailoverPolicy>(policy) } },
        ["maxMovesPerMember", var count] =>
            spec with { Handoff = spec.Handoff with { MaxMovesPerMember = int.Parse(count, null) } },
        ["suspend", var on] => spec with { Suspend = bool.Parse(on) },
        ["allowScaleToZero", var on] => spec with { AllowScaleToZero = bool.Parse(on) },
        _ => throw new InvalidOperationException($"Unknown setting: {setting}"),
    };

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
            case ["roll-out"]:
                _world.Workload.RollOut();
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

    private void Settle()
    {
        _world.Run(World.Tick * 2);
        Assert.True(_world.Run(Patience, () => _world.Settled), $"The ring does not settle: {_world.Api.Status?.NotReady}");
        _world.Run(World.Tick * 2);
    }

    private SimPod Pod(string name) => _world.Pod(name) ?? throw new InvalidOperationException($"There is no pod {name}.");
}
