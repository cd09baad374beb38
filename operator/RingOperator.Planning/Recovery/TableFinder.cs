using System.Collections.Immutable;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Sizing;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Planning.Recovery;

/// <summary>The rules of <see cref="TableSearch.Run"/>, which explains the parameters.</summary>
internal sealed class TableFinder(
    RingSpec spec,
    Workload workload,
    ImmutableArray<Pod> pods,
    RoutingTable? stored,
    RoutingTable? remembered,
    long lastGeneration,
    string? storedVersion)
{
    private readonly List<Pod> _running = [.. pods.Where(pod => pod.Running && pod.Address is not null)];

    /// <summary>The newest table that the operator has without asking a sidecar.</summary>
    private RoutingTable? Known => remembered?.Generation > (stored?.Generation ?? 0) ? remembered : stored;

    private bool IsNewRing => Known is null && lastGeneration == 0;

    /// <summary>A new ring may be standing on an old one's volumes, and perhaps only one of them says so.</summary>
    private bool MayBeOnUsedVolumes => IsNewRing && spec.KeepsVolumes;

    /// <summary>A new ring adopts its store's own map, which is truer than any table that is left from an earlier ring.</summary>
    private bool SidecarsHaveNoSay => !spec.Stateful || (spec.StoreKeepsMap && IsNewRing);

    /// <summary>This leader knows what was last written, or the ring's status tells of nothing later.</summary>
    private bool KnownLooksCurrent => Known is not null && (remembered is not null || Known.Generation >= lastGeneration);

    public TableSearch Search()
    {
        if (SidecarsHaveNoSay)
        {
            return new TableSearch.Found(Known, Restore: Known != stored || Known?.Generation < lastGeneration);
        }

        if (AwaitFirstAnswers() is { } waiting)
        {
            return waiting;
        }

        var holder = NewestHolder();
        if (holder is null && KnownLooksCurrent)
        {
            return new TableSearch.Found(Known, Restore: Known != stored);
        }

        var hadTable = holder is not null || lastGeneration > 0;
        return AwaitWatches(hadTable) ?? AwaitVolumes(hadTable) ?? Choose(holder);
    }

    /// <summary>Sidecars are the only witnesses to a ConfigMap that was put back while no operator watched.</summary>
    private TableSearch.Waiting? AwaitFirstAnswers() =>
        remembered is null && _running.Find(pod => pod is { Report: null, ReportError: null }) is { } unasked
            ? new(new("AskingSidecars", $"Waiting for the first answer from {unasked.Name}'s sidecar."))
            : null;

    /// <summary>
    /// A newer table than any reported may still be on its way to a sidecar. Watches deliver in order, so that is ruled
    /// out once each has seen the ConfigMap as it is now. An absence has no version by which to tell.
    /// </summary>
    private TableSearch? AwaitWatches(bool hadTable)
    {
        if (storedVersion is null && hadTable)
        {
            return new TableSearch.NeedsPlaceholder();
        }

        return _running.Find(pod => pod.Report is null || pod.Report.SourceVersion != storedVersion) switch
        {
            null => null,
            { Report: null } silent => new TableSearch.Waiting(new(
                "SidecarUnreachable",
                $"The ring has no current table, and {silent.Name} may hold one, but its sidecar does "
                + $"not answer: {silent.ReportError} Check that the pod runs the sidecar, or delete the pod.")),
            var behind => new TableSearch.Waiting(
                new("TableMissing", $"The ring has no current table. Waiting for {behind.Name} to say which it saw last.")),
        };
    }

    private TableSearch? AwaitVolumes(bool hadTable)
    {
        if (MayBeOnUsedVolumes)
        {
            var wanted = Math.Max(workload.Replicas, RingSize.Of(new("", spec, workload, pods, null)).Kept);
            return wanted > _running.Count ? VolumeAdoption.AwaitPods(spec, workload, wanted, _running.Count) : null;
        }

        var missing = workload.Replicas - _running.Count;
        return spec.Storage == Storage.Persistent && hadTable && missing > 0
            ? new TableSearch.Waiting(new("TableMissing", $"The ring has no current table, and {missing} of its pods are "
                + "not running. Their volumes may hold the newest one; the ring waits for them."))
            : null;
    }

    /// <summary>Once every pod that could have a table has said so.</summary>
    private TableSearch Choose(Pod? holder)
    {
        if (MayBeOnUsedVolumes && VolumeAdoption.Objection(_running, holder) is { } objection)
        {
            return new TableSearch.Lost(objection);
        }

        if (holder is not null)
        {
            var onVolume = Known is null && spec.KeepsVolumes && holder.Report!.Holdings is not null;
            return new TableSearch.HeldBy(holder, TableOf(holder).Generation, onVolume);
        }

        if (Known is not null)
        {
            return new TableSearch.Found(Known, Restore: true);
        }

        return spec.Storage == Storage.Persistent && lastGeneration > 0
            ? new TableSearch.Lost(new(
                "TableLost",
                "The routing table is gone and no sidecar has a copy, but the volumes may hold data. "
                + "Restore the ConfigMap from a backup, or delete and re-create the ShardRing to adopt what the volumes hold."))
            : new TableSearch.Found(null, Restore: false);
    }

    /// <summary>The pod with the newest table, if that is newer than the known one.</summary>
    private Pod? NewestHolder()
    {
        var reporting = _running.FindAll(pod => pod.Report is not null);
        var founded = FoundingToMatch(reporting);
        return reporting
            .Where(pod => TableOf(pod).Generation > (Known?.Generation ?? 0))
            .Where(pod => founded is null || (TableOf(pod).Founded ?? founded) == founded)
            .MaxBy(pod => TableOf(pod).Generation);
    }

    /// <summary>Generations compare only within one ring, and a pod may have come with another's volume.</summary>
    private DateTimeOffset? FoundingToMatch(List<Pod> reporting) => !spec.KeepsVolumes ? null
        : Known is not { } known ? reporting.Max(pod => pod.Report!.Holdings?.Founded)
        : reporting.Exists(pod => pod.Report!.Founded == known.Founded) ? known.Founded
        : null;

    /// <summary>Without a table of its own, a ring goes by what is on the volumes, not by what their sidecars route by.</summary>
    private (long Generation, DateTimeOffset? Founded) TableOf(Pod pod) => Known is null && pod.Report!.Holdings is { } holdings
        ? (holdings.Generation, holdings.Founded)
        : (pod.Report!.Generation, pod.Report.Founded);
}
