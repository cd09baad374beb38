namespace RingOperator.Simulation.Tests;

/// <summary>Live rings under the stateless algorithms, each of which must end at the algorithm's own answer.</summary>
public sealed class AlgorithmTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(10);

    private World _world = null!;

    public static TheoryData<string> Algorithms => ["Rendezvous", "Ring", "Maglev", "Jump"];

    [Theory]
    [MemberData(nameof(Algorithms))]
    public void A_ring_changes_to_it_grows_loses_a_pod_drains_one_shrinks_and_changes_back(string algorithm)
    {
        Found("Hybrid", WorkloadKind.StatefulSet, replicas: 4, copies: 2, zones: 3);

        Choose(algorithm);
        Assert.True(_world.Run(Patience, () => !_world.Api.Table!.Moves.IsEmpty));
        Assert.InRange(_world.Api.Table!.Moves.Length, 1, 4);
        Settle();

        Scale(7);
        Settle();

        _world.Pod("kv-2")!.Isolated = true;
        Assert.True(_world.Run(Patience, () => _world.Api.Table!.Members[2].State == MemberState.Down));
        _world.Pod("kv-2")!.Destroy();
        Settle();

        _world.Pod("kv-1")!.Edit(pod => pod with { Drain = true });
        Settle();
        Assert.Equal(0, CopiesOf("kv-1"));

        Scale(4);
        Settle();

        Choose("Hybrid");
        Settle();
        Assert.Equal(0, _world.Invariants.LostSlots);
    }

    [Theory]
    [MemberData(nameof(Algorithms))]
    public void While_a_member_in_the_middle_stays_down_the_table_is_the_answer_without_it(string algorithm)
    {
        Found(algorithm, WorkloadKind.StatefulSet, replicas: 5, copies: 2);

        _world.Pod("kv-2")!.FailsProbes = true;

        Assert.True(_world.Run(Patience, () => CopiesOf("kv-2") == 0 && _world.Api.Status!.VnodesToMove == 0));
        Assert.Null(Answer.Departure(_world));
    }

    [Theory]
    [MemberData(nameof(Algorithms))]
    public void Pods_that_arrive_one_by_one_are_filled_at_once_and_cost_no_extra_move(string algorithm)
    {
        Found(algorithm, WorkloadKind.StatefulSet, replicas: 2, copies: 1);
        var before = _world.Api.Table!;

        Scale(6);
        Assert.True(_world.Run(Patience, () => _world.Pod("kv-4") is not null));
        _world.Pod("kv-4")!.FailsProbes = true;
        _world.Run(TimeSpan.FromMinutes(1));
        var early = CopiesOf("kv-2");
        _world.Pod("kv-4")!.FailsProbes = false;
        Settle();

        Assert.InRange(early, CopiesOf("kv-2") * 0.7, CopiesOf("kv-2"));
        Assert.Equal(
            before.Owners.Zip(_world.Api.Table!.Owners).Count(rows => rows.First[0] != rows.Second[0]), _world.Invariants.Moves);
    }

    [Theory]
    [MemberData(nameof(Algorithms))]
    public void A_scale_down_that_is_taken_back_in_time_moves_nothing(string algorithm)
    {
        Found(algorithm, WorkloadKind.StatefulSet, replicas: 6, copies: 1);

        Scale(4);
        _world.Run(TimeSpan.FromMilliseconds(600));
        Scale(6);
        Settle();

        Assert.Equal(0, _world.Invariants.Moves);
    }

    [Fact]
    public void Jump_stalls_a_Deployment_which_still_repairs_and_shrinks()
    {
        Found("Hybrid", WorkloadKind.Deployment, replicas: 4, copies: 2);

        Choose("Jump");
        _world.Run(TimeSpan.FromSeconds(10));
        Assert.Equal(0, _world.Invariants.Moves);
        _world.Pods[0].Destroy();
        _world.Run(TimeSpan.FromSeconds(30));
        Scale(2);
        _world.Run(TimeSpan.FromSeconds(30));

        Assert.Contains("a Deployment's pods have none", _world.Api.Status!.Stalled!.Message, StringComparison.Ordinal);
        Assert.Equal((2, 0, 0), (_world.Pods.Count, _world.Api.Status.MissingCopies, _world.Invariants.LostSlots));
    }

    /// <summary>RING_SIM_SEEDS applies here too, at a tenth.</summary>
    [Theory]
    [MemberData(nameof(Algorithms))]
    public void Every_invariant_holds_under_seeded_faults(string algorithm) => Assert.All(
        Enumerable.Range(0, (SeededTests.Setting("RING_SIM_SEEDS") ?? 300) / 10),
        seed => SeededRun.Run(seed, algorithm: Enum.Parse<PlacementAlgorithm>(algorithm)));

    private void Found(string algorithm, WorkloadKind kind, int replicas, int copies, int zones = 0)
    {
        var spec = Setup.Ring(kind, replicas, copies, slots: 64, vnodesPerMember: 4);
        _world = new(new(spec) { Steady = true, Zones = zones }, seed: 0, trace: null);
        Choose(algorithm);
        Settle();
        for (var slot = 0; slot < _world.Spec.Slots; slot++)
        {
            _world.Clients.Send(_world.Pods[0], slot, Verb.Write);
        }

        Assert.True(_world.Run(Patience, () => _world.Clients.Pending == 0));
    }

    private void Choose(string algorithm) => _world.Edit(spec =>
        spec with { Placement = spec.Placement with { Algorithm = Enum.Parse<PlacementAlgorithm>(algorithm) } });

    private void Scale(int replicas) => _world.Edit(spec => spec with { Replicas = replicas });

    private int CopiesOf(string name) =>
        _world.Api.Table!.Owners.Count(owners => owners.Contains(_world.Api.Table.IndexOf(name)));

    private void Settle()
    {
        _world.Run(TimeSpan.FromSeconds(1));
        Assert.True(_world.Run(Patience, () => _world.Settled), $"The ring does not settle: {_world.Api.Status?.NotReady}");
        Assert.Null(Answer.Departure(_world));
    }
}
