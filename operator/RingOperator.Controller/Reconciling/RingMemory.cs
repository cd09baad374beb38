using RingOperator.Controller.Guarding;
using RingOperator.Controller.Observing;
using RingOperator.Routing;

namespace RingOperator.Controller.Reconciling;

/// <summary>What a leader knows of one ring between steps. It lasts for one term, and nothing is lost with it.</summary>
internal sealed class RingMemory(string uid, PodCensus census, SidecarPolls polls, LoadSampler load, RingGuard guard)
    : IDisposable
{
    public string Uid => uid;

    public PodCensus Census => census;

    public SidecarPolls Polls => polls;

    public LoadSampler Load => load;

    public RingGuard Guard => guard;

    /// <summary>
    /// The table that this leader last settled on or wrote; null unless it knows the outcome of every write since.
    /// </summary>
    public RoutingTable? Table { get; private set; }

    /// <summary>The highest generation that it has known to be stored. The status may lag behind it.</summary>
    public long Generation { get; private set; }

    /// <summary>
    /// The caches may lack a write, by an earlier leader or with unknown outcome: read the workload and table live.
    /// </summary>
    public bool InDoubt { get; set; } = true;

    /// <summary>The bad weight annotations that have been reported, by the pod's UID.</summary>
    public HashSet<(string Uid, string Weight)> BadWeights { get; set; } = [];

    public void Remember(RoutingTable table) => (Table, Generation) = (table, Math.Max(Generation, table.Generation));

    public void Forget() => (Table, InDoubt) = (null, true);

    public void Dispose()
    {
        polls.Dispose();
        load.Dispose();
    }
}
