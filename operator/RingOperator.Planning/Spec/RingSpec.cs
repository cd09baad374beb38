using RingOperator.Routing;

namespace RingOperator.Planning.Spec;

/// <summary>A ShardRing's spec, valid and with its defaults filled in. docs/shardring.md describes each field.</summary>
internal sealed record RingSpec(WorkloadRef WorkloadRef)
{
    /// <summary>Null adopts the workload's count.</summary>
    public int? Replicas { get; init; }

    public Scaling Scaling { get; init; } = Scaling.Managed;

    public int Slots { get; init; } = 16384;

    public KeyHash KeyHash { get; init; } = KeyHash.Xxh3;

    public PlacementSpec Placement { get; init; } = new();

    public Storage Storage { get; init; } = Storage.Ephemeral;

    public HandoffSpec Handoff { get; init; } = new();

    public FailoverSpec Failover { get; init; } = new();

    public DisruptionSpec Disruptions { get; init; } = new();

    /// <summary>Lets a scale to zero discard the ring's data.</summary>
    public bool AllowScaleToZero { get; init; }

    /// <summary>
    /// Stops scaling, balancing, repair and failover. Moves in flight finish, and terminating pods still drain.
    /// </summary>
    public bool Suspend { get; init; }

    /// <summary>Whether apps have state for their slots, so that sidecars must carry moves out.</summary>
    public bool Stateful => Handoff.Driver != HandoffDriver.None;

    /// <summary>Whether that state is only loaded from elsewhere, so that no failure of a member loses it.</summary>
    public bool StateIsExternal => Handoff.Driver == HandoffDriver.External;

    /// <summary>Whether the members' copies are all there is of the data.</summary>
    public bool HoldsData => Stateful && !StateIsExternal;

    public bool IsStatefulSet => WorkloadRef.Kind == WorkloadKind.StatefulSet;

    public bool IsDeployment => WorkloadRef.Kind == WorkloadKind.Deployment;

    /// <summary>Whether others have copies of a member's vnodes, and could serve them.</summary>
    public bool HasReplicas => Placement.ReplicationFactor > 1;

    /// <summary>Whether evictions and rollouts wait for the ring. Without data there is nothing to wait for.</summary>
    public bool IsGuarded => Disruptions.Guard && Stateful;

    /// <summary>Whether a member's data outlives its pod, and comes back with the next pod of its name.</summary>
    public bool KeepsVolumes => Storage == Storage.Persistent && IsStatefulSet;

    public bool UsesLeases => Failover.Policy == FailoverPolicy.Lease && Stateful && !StoreKeepsMap;

    /// <summary>See <see cref="DriverTerms"/>.</summary>
    public bool StoreKeepsMap => DriverTerms.Of(Handoff.Driver) is not null;
}

internal sealed record WorkloadRef(WorkloadKind Kind, string Name)
{
    public override string ToString() => $"{Kind} {Name}";
}

internal sealed record PlacementSpec
{
    public PlacementAlgorithm Algorithm { get; init; } = PlacementAlgorithm.Hybrid;

    public int VnodesPerMember { get; init; } = 128;

    public int ReplicationFactor { get; init; } = 1;

    /// <summary>Lets routers pass over an owner that has this much of its share of their requests in flight.</summary>
    public int? LoadBoundPercent { get; init; }

    public string TopologyKey { get; init; } = "topology.kubernetes.io/zone";

    public LoadAwareSpec LoadAware { get; init; } = new();
}

internal sealed record LoadAwareSpec
{
    public bool Enabled { get; init; }

    /// <summary>Sidecars measure it whether or not anything is placed by it.</summary>
    public LoadSignal Signal { get; init; } = LoadSignal.Requests;

    /// <summary>The time between readings of the sidecars' counts, and the least between rounds of moves.</summary>
    public TimeSpan Interval { get; init; } = TimeSpan.FromMinutes(1);

    /// <summary>A member this far above the best possible peak is brought down to half as far.</summary>
    public int TolerancePercent { get; init; } = 8;

    /// <summary>The share of the vnodes that one round may move.</summary>
    public int MaxMovePercent { get; init; } = 5;

    /// <summary>How far above its share of copies a member may be filled.</summary>
    public int MaxSkewPercent { get; init; } = 25;

    /// <summary>With less load than this on the average member, in the signal's own unit, nothing moves.</summary>
    public int MinRequestsPerSecond { get; init; } = 10;
}

internal sealed record HandoffSpec
{
    public static readonly TimeSpan DefaultMaxWait = TimeSpan.FromMinutes(1);

    public HandoffDriver Driver { get; init; } = HandoffDriver.Http;

    /// <summary>The most moves in flight in the ring.</summary>
    public int MaxMoves { get; init; } = 256;

    /// <summary>The most moves in flight that one member is the source or target of.</summary>
    public int MaxMovesPerMember { get; init; } = 32;

    /// <summary>The least time between waves. Repairs and the drains of terminating pods do not wait for it.</summary>
    public TimeSpan Interval { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>How long a scale-down must stand before data moves for it.</summary>
    public TimeSpan ScaleDownDelay { get; init; } = TimeSpan.FromSeconds(5);

    /// <summary>How long the shares of members that have yet to join are kept for them.</summary>
    public TimeSpan JoinTimeout { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>How long a move waits for an app that says "not yet", or for an answer that cannot be asked for again.</summary>
    public TimeSpan MaxWait { get; init; } = DefaultMaxWait;
}

internal sealed record FailoverSpec
{
    public FailoverPolicy Policy { get; init; } = FailoverPolicy.Fenced;

    /// <summary>How long a member may be unready before its copies are given to others.</summary>
    public TimeSpan After { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>With more than this share of the members unready, nothing is reassigned.</summary>
    public int MaxDownPercent { get; init; } = 50;
}

internal sealed record DisruptionSpec
{
    /// <summary>Makes evictions and rollouts wait until the ring can spare the pod.</summary>
    public bool Guard { get; init; } = true;

    public SingleCopy SingleCopy { get; init; } = SingleCopy.Move;

    /// <summary>How long the copies on a restarting member's volume are waited for, before others replace them.</summary>
    public TimeSpan RestartTimeout { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>How long after it was last made a request to remove a pod is forgotten.</summary>
    public TimeSpan ForgetAfter { get; init; } = TimeSpan.FromMinutes(15);
}

/// <summary>What becomes of the only copy of a vnode when the pod on whose volume it lies is to restart.</summary>
internal enum SingleCopy
{
    /// <summary>It is moved to another member first.</summary>
    Move,

    /// <summary>It stays, and requests wait for the pod.</summary>
    Wait,
}

internal enum WorkloadKind
{
    StatefulSet,
    Deployment,
}

internal enum Scaling
{
    /// <summary>The operator sets the workload's replicas from the ring's.</summary>
    Managed,

    /// <summary>Something else scales the workload; pods drain within their grace period.</summary>
    Follow,
}

internal enum PlacementAlgorithm
{
    Hybrid,
    Rendezvous,
    Ring,
    Maglev,
    Jump,
}

internal enum FailoverPolicy
{
    /// <summary>A primary is replaced only on proof that it has stopped.</summary>
    Fenced,

    /// <summary>A primary is replaced once it has been unready for long enough.</summary>
    Timeout,

    /// <summary>As Fenced, but a primary serves under leases from its replicas, and their end is proof too.</summary>
    Lease,
}
