namespace RingOperator.Simulation.Tests;

/// <summary>
/// One seed's run: a ring under traffic, changes and faults; then calm, in which it must settle and serve on its own.
/// </summary>
internal sealed class SeededRun
{
    private readonly World _world;
    private readonly Nemesis _nemesis;
    private readonly Administrator _administrator;
    private bool _traffic = true;

    private SeededRun(int seed, Bug bug, Action<string>? trace, PlacementAlgorithm algorithm, bool external)
    {
        var random = new Random(seed);
        var planned = random.Next(4) == 0;
        var setup = Under(algorithm, Draw(random, planned)) with { Bug = bug };
        setup = external ? AsExternal(setup, random) : setup;
        _world = new(
            setup, random.Next(), trace is null ? null : line => trace($"{_world?.Scheduler.Elapsed.TotalSeconds,8:F3} {line}"));
        _world.Invariants.OnlyPlanned = planned;
        (_nemesis, _administrator) = (new(_world, planned), new(_world));
        trace?.Invoke($"{setup}, {(planned ? "planned changes only" : "with faults")}");
    }

    /// <exception cref="InvariantException">The run broke one.</exception>
    public static World Run(
        int seed, Bug bug = Bug.None, Action<string>? trace = null, PlacementAlgorithm algorithm = PlacementAlgorithm.Hybrid,
        bool external = false)
    {
        var run = new SeededRun(seed, bug, trace, algorithm, external);
        run.Play();
        return run._world;
    }

    private static Setup Draw(Random random, bool planned)
    {
        var kind = random.Next(3) == 0 ? WorkloadKind.Deployment : WorkloadKind.StatefulSet;
        var persistent = kind == WorkloadKind.StatefulSet && random.Next(2) == 0;
        var spec = Setup.Ring(kind, replicas: random.Next(1, 5), copies: random.GetItems([1, 1, 2, 2, 3], 1)[0]);
        var cursors = random.Next(4) > 0;

        // Without a cursor a whole import runs while requests are held, so it has to be quick.
        TimeSpan Slowness(bool possible) =>
            TimeSpan.FromSeconds(possible ? random.GetItems([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 10, 10, 90], 1)[0] : 0);
        return new(spec with
        {
            Storage = persistent ? Storage.Persistent : Storage.Ephemeral,
            Scaling = random.Next(4) == 0 ? Scaling.Follow : Scaling.Managed,
            Placement =
                spec.Placement with { LoadAware = new() { Enabled = random.Next(8) == 0, Interval = TimeSpan.FromSeconds(2) } },
            Failover = new()
            {
                Policy = random.Next(8) switch
                {
                    0 => FailoverPolicy.Timeout,
                    < 4 => FailoverPolicy.Lease,
                    _ => FailoverPolicy.Fenced,
                },
                After = TimeSpan.FromSeconds(planned ? 30 : 5),
                MaxDownPercent = random.Next(3) == 0 ? 100 : 50,
            },
            Disruptions = spec.Disruptions with
            {
                Guard = planned || random.Next(8) > 0,
                SingleCopy = !planned && random.Next(3) == 0 ? SingleCopy.Wait : SingleCopy.Move,
            },
        })
        {
            Parallel = random.Next(2) == 0,
            FirstOrdinal = kind == WorkloadKind.StatefulSet && random.Next(4) == 0 ? 8 : 0,
            Zones = random.Next(2) * random.Next(2, 4),
            JournalOnVolume = random.Next(3) > 0,
            AppHasCursors = cursors,
            ImportTime = Slowness(cursors),
            StartTime = Slowness(possible: true),
            NodeGrace = TimeSpan.FromSeconds(random.Next(2) * 20),
        };
    }

    private static Setup Under(PlacementAlgorithm algorithm, Setup setup) => setup with
    {
        Spec = setup.Spec with
        {
            Placement = setup.Spec.Placement with
            {
                Algorithm = algorithm,
                LoadAware = algorithm == PlacementAlgorithm.Hybrid ? setup.Spec.Placement.LoadAware : new(),
            },
            WorkloadRef = algorithm == PlacementAlgorithm.Jump ? new(WorkloadKind.StatefulSet, "kv") : setup.Spec.WorkloadRef,
        },
    };

    private static Setup AsExternal(Setup setup, Random random) => setup with
    {
        Spec = setup.Spec with
        {
            Handoff = setup.Spec.Handoff with { Driver = HandoffDriver.External },
            Placement = setup.Spec.Placement with { ReplicationFactor = 1 },
            Storage = Storage.Ephemeral,
            Failover = random.Next(2) == 0 ? setup.Spec.Failover with { Policy = FailoverPolicy.Lease } : setup.Spec.Failover,
        },
        ImportTime = default,
        JobTime = TimeSpan.FromSeconds(random.GetItems([0, 1, 5], 1)[0]),
    };

    private static void Expect(bool holds, char invariant, string message)
    {
        if (!holds)
        {
            throw new InvariantException(invariant, message);
        }
    }

    private void Play()
    {
        Settle();
        UseEverySlot(Verb.Write, 'f');
        _world.Clients.Run(() => _traffic, _nemesis.HotSlot);
        _nemesis.Strike(TimeSpan.FromSeconds(30));
        _world.Trace("faults stop");
        _world.Run(TimeSpan.FromSeconds(5));

        // Rollouts and drains outlast the time of changes, and must fail no request to their end.
        _world.Run(TimeSpan.FromSeconds(_world.Invariants.OnlyPlanned ? 120 : 0), () => _world.Settled);
        _traffic = false;
        Settle();
        Expect(
            !_world.Invariants.OnlyPlanned || _world.Clients.Failed == 0,
            'f',
            "A request failed, though all changes were planned.");
        CheckBalance();

        _world.Trace("the operator and the API server go down, and a sidecar restarts");
        _world.Api.Down = true;
        _world.Operators.ForEach(leader => leader.Process.Kill());
        _world.Pods[0].KillSidecar(default);
        _world.Run(TimeSpan.FromSeconds(1));
        UseEverySlot(Verb.Read, 'g');
    }

    private void Settle()
    {
        // Late messages and reports may still stir a ring that looks settled, so it has to stay that way.
        var end =
            _world.Scheduler.Elapsed + TimeSpan.FromMinutes(15) + (100 * (_world.Setup.ImportTime + _world.Setup.StartTime));
        for (var calm = 0; calm < 4; calm = _world.Settled && _world.Clients.Pending == 0 ? calm + 1 : 0)
        {
            Expect(_world.Scheduler.Elapsed < end, 'f', $"The ring does not settle: {_world.Api.Status?.NotReady}");
            _administrator.DoAsTheStatusSays();
            _world.Run(TimeSpan.FromSeconds(1));
        }
    }

    private void UseEverySlot(Verb verb, char invariant)
    {
        var failed = _world.Clients.Failed;
        for (var slot = 0; slot < _world.Spec.Slots; slot++)
        {
            _world.Clients.Send(_world.Pods[slot % _world.Pods.Count], slot, verb);
        }

        _world.Run(TimeSpan.FromMinutes(1), () => _world.Clients.Pending == 0);
        Expect(_world.Clients.Pending == 0 && _world.Clients.Failed == failed, invariant, "A settled ring failed a request.");
    }

    private void CheckBalance()
    {
        var table = _world.Api.Table!;
        Expect(
            table.Members.Select(member => member.Uid).Order().SequenceEqual(_world.Pods.Select(pod => pod.Uid).Order()),
            'f',
            "The members are not the pods.");
        var shares = Shares.Of(
            [.. table.Members.Select(member => new Candidate(member.Name, member.Zone))],
            table.Owners.Length,
            _world.Spec.Placement.ReplicationFactor);
        var stateless = new Placer(_world.Spec).Stateless;
        if (stateless && Answer.Departure(_world) is { } departure)
        {
            throw new InvariantException('f', departure);
        }

        // A volume that leaves the ring undrained and returns without its journal keeps what it had: nobody knows of that.
        var tidy = _world.Spec.Storage == Storage.Ephemeral || _world.Setup.JournalOnVolume;
        foreach (var (index, member) in table.Members.Index())
        {
            var copies = table.Owners.Count(owners => owners.Contains(index));
            Expect(stateless || table.Notes.Pins is not null || Math.Abs(copies - shares[index]) < 1, 'f',
                $"{member.Name} has {copies} copies for a share of {shares[index]}.");
            for (var slot = 0; slot < table.Slots; slot++)
            {
                var owns = table.OwnersOf(slot).Contains(index);
                Expect(
                    owns || !tidy || _world.Pod(member.Name)!.Disk.Writes[slot] is null,
                    'f',
                    $"{member.Name} has not dropped slot {slot}.");
                Expect(
                    !owns
                        || _world.Spec.Failover.Policy == FailoverPolicy.Timeout
                        || _world.Invariants.IsCurrent(member.Name, slot),
                    'b',
                    $"{member.Name}'s copy of slot {slot} lacks a write.");
            }
        }
    }
}
