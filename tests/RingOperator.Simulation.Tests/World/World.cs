namespace RingOperator.Simulation.Tests;

/// <summary>A bug that a run plants in the real code's surroundings, to show that the invariants catch it.</summary>
internal enum Bug
{
    None,
    DropBeforeCommit,
    ServeAfterRestart,
    FailOverWithoutProof,
    UnfencedScaleDown,
    GrantBeforeDrained,
    GrantDuringRepair,
    SkipDropBeforeImport,
    StoppedClock,
    SkipRelease,
    IgnoreKubelet,
}

/// <summary>What a run is made of.</summary>
internal sealed record Setup(RingSpec Spec)
{
    public bool Parallel { get; init; }

    public int FirstOrdinal { get; init; }

    public int Zones { get; init; }

    /// <summary>With persistent storage, whether the sidecar's state folder is on the pod's volume too.</summary>
    public bool JournalOnVolume { get; init; } = true;

    public bool AppHasCursors { get; init; } = true;

    /// <summary>How much longer than other hooks the import of a whole vnode takes, at most.</summary>
    public TimeSpan ImportTime { get; init; }

    /// <summary>How much longer than its sidecar an app takes to start, at most.</summary>
    public TimeSpan StartTime { get; init; }

    /// <summary>Under the driver External, how long the job that a write starts keeps its slot busy, at most.</summary>
    public TimeSpan JobTime { get; init; }

    public TimeSpan GracePeriod { get; init; } = TimeSpan.FromSeconds(40);

    /// <summary>How long the pods of a node that is cut off stay Ready, at most.</summary>
    public TimeSpan NodeGrace { get; init; }

    /// <summary>Every delay is the same, for transcripts.</summary>
    public bool Steady { get; init; }

    public Bug Bug { get; init; }

    public static RingSpec Ring(WorkloadKind kind, int replicas, int copies, int slots = 16, int vnodesPerMember = 2) =>
        new(new(kind, "kv"))
        {
            Replicas = replicas,
            Slots = slots,
            Placement = new() { VnodesPerMember = vnodesPerMember, ReplicationFactor = copies },
            Handoff = new()
            {
                MaxMovesPerMember = 2,
                Interval = TimeSpan.FromMilliseconds(300),
                ScaleDownDelay = TimeSpan.FromSeconds(1),
                MaxWait = TimeSpan.FromSeconds(20),
            },
            Failover = new() { After = TimeSpan.FromSeconds(5) },
            Disruptions = new() { RestartTimeout = TimeSpan.FromSeconds(50), ForgetAfter = TimeSpan.FromSeconds(45) },
        };
}

/// <summary>
/// One ring and all around it. The planner and the sidecar's state machine are the real ones; the rest is a model.
/// </summary>
internal sealed class World
{
    public const string Ring = "default/kv";

    public static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(200);

    private readonly Action<string>? _trace;

    public World(Setup setup, int seed, Action<string>? trace)
    {
        (Setup, Spec, Random, _trace) = (setup, setup.Spec, new(seed), trace);
        (Api, Workload, Network, Invariants, Clients) = (new(this), new(this), new(this), new(this), new(this));
        (Guard, Volumes, Database) = (new(this), new(this), new(this));
        Operators.Add(new(this));
        OnTick();
    }

    public Setup Setup { get; }

    public RingSpec Spec { get; private set; }

    public Random Random { get; }

    public Scheduler Scheduler { get; } = new();

    public Api Api { get; }

    public WorkloadController Workload { get; }

    public Guard Guard { get; }

    public Volumes Volumes { get; }

    public Database Database { get; }

    public Network Network { get; }

    /// <summary>Whether the ShardRing and its workload exist.</summary>
    public bool Installed { get; private set; } = true;

    public Invariants Invariants { get; }

    public Clients Clients { get; }

    public List<SimPod> Pods { get; } = [];

    /// <summary>All believe that they lead.</summary>
    public List<SimOperator> Operators { get; } = [];

    /// <summary>The chance that a message or a hook goes wrong.</summary>
    public double FaultRate { get; set; }

    /// <summary>Called when a member's part in a move advances: the instants at which a crash hurts most.</summary>
    public Action<SimPod, Move, MovePhase>? OnPhase { get; set; }

    public bool Tracing => _trace is not null;

    public bool Settled => Operators.Exists(leader => leader.IsIdle) && Api.Status is { NotReady: null }
        && Installed && Guard.Evicting == 0
        && Pods.TrueForAll(pod => pod.Status is { Ready: true, Terminating: false, Outdated: false }
            && pod.View?.Generation == Api.Table?.Generation);

    public void Trace(string line) => _trace?.Invoke(line);

    public void Edit(Func<RingSpec, RingSpec> change)
    {
        Spec = change(Spec);
        Api.Touch();
    }

    /// <summary>Deletes the ShardRing and its workload, and with them the table and the pods. The volumes stay.</summary>
    public void Uninstall()
    {
        Installed = false;
        Operators.ForEach(leader => leader.Process.Kill());
        Api.Replace(table: null);
        (Api.Status, Api.LastGeneration) = (null, 0);
        Pods.ForEach(pod => pod.Delete());
    }

    /// <summary>Applies both again. Only a workload that scales itself has replicas in its manifest.</summary>
    public void Install()
    {
        Installed = true;
        var replicas = Spec.Scaling == Scaling.Follow ? Spec.Replicas!.Value : 1;
        Api.Replace(new Workload(replicas) { FirstOrdinal = Setup.FirstOrdinal });
        Operators.Add(new(this));
    }

    public bool Chance(double chance) => !Setup.Steady && Random.NextDouble() < chance;

    /// <summary>Mostly short, now and then up to the given time.</summary>
    public TimeSpan Delay(int mostMilliseconds) =>
        TimeSpan.FromMilliseconds(Setup.Steady ? 10 : 1 + (Math.Pow(Random.NextDouble(), 3) * mostMilliseconds));

    /// <summary>From half of it up to all.</summary>
    public TimeSpan About(TimeSpan most) => Setup.Steady || most == default ? most : most * (0.5 + (Random.NextDouble() / 2));

    public SimPod? Pod(string name) => Pods.Find(pod => pod.Name == name);

    /// <summary>Runs until the condition holds, checking every invariant after every event. False if the time ran out.</summary>
    public bool Run(TimeSpan time, Func<bool>? until = null)
    {
        for (var end = Scheduler.Elapsed + time; Scheduler.Elapsed < end;)
        {
            Scheduler.Step();
            foreach (var pod in Pods.FindAll(pod => pod.HasChanged))
            {
                pod.NoticeChange();
                Invariants.CheckServing();
            }

            if (until?.Invoke() == true)
            {
                return true;
            }
        }

        return false;
    }

    private void OnTick()
    {
        Workload.Tick();
        Pods.ToList().ForEach(pod => pod.Tick());
        Operators.ForEach(leader => leader.Tick());
        Scheduler.After(Tick, OnTick);
    }
}
