using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>Finds a ring's newest table, also when its ConfigMap was deleted, edited or put back to an older version.</summary>
internal abstract record TableSearch
{
    /// <param name="stored">What the ConfigMap holds, if that is a whole table of this ring.</param>
    /// <param name="remembered">
    /// The table that this leader last read or wrote, provided that it knows the outcome of every write it has sent since.
    /// </param>
    /// <param name="lastGeneration">The table generation in the ring's status; 0 if it has none.</param>
    /// <param name="storedVersion">The ConfigMap's resource version; null if there is no ConfigMap.</param>
    public static TableSearch Run(
        RingSpec spec,
        Workload workload,
        ImmutableArray<Pod> pods,
        RoutingTable? stored,
        RoutingTable? remembered,
        long lastGeneration,
        string? storedVersion)
    {
        var known = remembered?.Generation > (stored?.Generation ?? 0) ? remembered : stored;

        // A new ring adopts its store's own map, which is truer than any table that sidecars have left from an earlier ring.
        if (spec.Handoff.Driver == HandoffDriver.None || (spec.StoreKeepsMap && known is null && lastGeneration == 0))
        {
            return new Found(known, Restore: known != stored || known?.Generation < lastGeneration);
        }

        // Sidecars are the only witnesses to a ConfigMap that was put back while no operator watched.
        var running = pods.Where(pod => pod.Running && pod.Address is not null).ToList();
        if (remembered is null && running.Find(pod => pod is { Report: null, ReportError: null }) is { } unasked)
        {
            return new Waiting(new("AskingSidecars", $"Waiting for the first answer from {unasked.Name}'s sidecar."));
        }

        var holder = NewestHolder(spec, running, known);
        if (holder is null && known is not null && (remembered is not null || known.Generation >= lastGeneration))
        {
            return new Found(known, Restore: known != stored);
        }

        // A newer table than any reported may still be on its way to a sidecar. Watches deliver in order, so that is ruled
        // out once each has seen the ConfigMap as it is now. An absence has no version by which to tell.
        if (storedVersion is null && (holder is not null || lastGeneration > 0))
        {
            return new NeedsPlaceholder();
        }

        var silent = running.Find(pod => pod.Report is null || pod.Report.SourceVersion != storedVersion);
        if (silent is not null)
        {
            return new Waiting(silent.Report is null
                ? new(
                    "SidecarUnreachable",
                    $"The ring has no current table, and {silent.Name} may hold one, but its sidecar does "
                    + $"not answer: {silent.ReportError} Check that the pod runs the sidecar, or delete the pod.")
                : new("TableMissing", $"The ring has no current table. Waiting for {silent.Name} to say which it saw last."));
        }

        // A new ring may be standing on an old one's volumes, and any one of them may be the only one that says so.
        var founding = known is null && lastGeneration == 0 && spec.KeepsVolumes;
        var wanted = Math.Max(workload.Replicas, founding ? RingSize.Of(new("", spec, workload, pods, null)).Kept : 0);
        if (founding && wanted > running.Count)
        {
            return VolumeAdoption.AwaitPods(spec, workload, wanted, running.Count);
        }

        if (spec.Storage == Storage.Persistent && (holder is not null || lastGeneration > 0) && wanted > running.Count)
        {
            return new Waiting(new("TableMissing", $"The ring has no current table, and {wanted - running.Count} of its pods are "
                + "not running. Their volumes may hold the newest one; the ring waits for them."));
        }

        if (founding && VolumeAdoption.Objection(running, holder) is { } objection)
        {
            return new Lost(objection);
        }

        if (holder is not null)
        {
            var onVolume = known is null && spec.KeepsVolumes && holder.Report!.Holdings is not null;
            return new HeldBy(holder, TableOf(holder.Report!, known).Generation, onVolume);
        }

        if (known is not null)
        {
            return new Found(known, Restore: true);
        }

        return spec.Storage == Storage.Persistent && lastGeneration > 0
            ? new Lost(new("TableLost", "The routing table is gone and no sidecar has a copy, but the volumes may hold data. "
                + "Restore the ConfigMap from a backup, or delete and re-create the ShardRing to adopt what the volumes hold."))
            : new Found(null, Restore: false);
    }

    /// <summary>Without a table of its own, a ring goes by what is on the volumes, not by what their sidecars route by.</summary>
    private static (long Generation, DateTimeOffset? Founded) TableOf(MemberReport report, RoutingTable? known) =>
        known is null && report.Holdings is { } holdings
            ? (holdings.Generation, holdings.Founded)
            : (report.Generation, report.Founded);

    /// <summary>Generations compare only within one ring, and a pod may have come with another's volume.</summary>
    private static Pod? NewestHolder(RingSpec spec, List<Pod> running, RoutingTable? known)
    {
        var reporting = running.FindAll(pod => pod.Report is not null);
        var founded = !spec.KeepsVolumes ? null
            : known is null ? reporting.Max(pod => pod.Report!.Holdings?.Founded)
            : reporting.Exists(pod => pod.Report!.Founded == known.Founded) ? known.Founded : null;
        return reporting
            .Select(pod => (Pod: pod, Table: TableOf(pod.Report!, known)))
            .Where(each => each.Table.Generation > (known?.Generation ?? 0))
            .Where(each => founded is null || each.Table.Founded is null || each.Table.Founded == founded)
            .OrderByDescending(each => each.Table.Generation)
            .Select(each => each.Pod)
            .FirstOrDefault();
    }

    /// <summary>
    /// Go on from this table, or afresh if it is null. <paramref name="Restore"/> says that it is not the stored one.
    /// </summary>
    public sealed record Found(RoutingTable? Table, bool Restore) : TableSearch;

    /// <summary>Fetch the table from this pod's sidecar, and go on with <see cref="VolumeAdoption.Resume"/>.</summary>
    /// <param name="Generation">The least that it should have.</param>
    /// <param name="OnVolume">The one on its volume is meant, which may be of a ring with another name.</param>
    public sealed record HeldBy(Pod Pod, long Generation, bool OnVolume) : TableSearch;

    /// <summary>Create the ConfigMap, with no table in it, and search again.</summary>
    public sealed record NeedsPlaceholder : TableSearch;

    /// <summary>Write no table yet; the ring is reconciling.</summary>
    /// <param name="RaiseReplicas">The workload must first be raised to this, for the volumes that are awaited.</param>
    public sealed record Waiting(Finding Finding, int? RaiseReplicas = null) : TableSearch;

    /// <summary>Write nothing; the ring is stalled.</summary>
    public sealed record Lost(Finding Finding) : TableSearch;
}
