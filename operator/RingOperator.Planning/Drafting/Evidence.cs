using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Drafting;

/// <summary>What a pod and its sidecar prove about the incarnation that the ring admitted under the pod's name.</summary>
internal sealed class Evidence(Observation seen, Member entry, Pod? pod, MemberReport? report)
{
    /// <summary>The processes that the ring admitted will never serve again.</summary>
    public bool Stopped => !KeptItsPast || PodEnded || (ContainersEnded && !Spec.Stateful);

    /// <summary>
    /// Stopped, and the data went with them. Under the driver External a sidecar with a new journal has had its app let go.
    /// </summary>
    public bool LostData => Spec.Storage == Storage.Ephemeral
        ? PodEnded || ContainersEnded || HasNewApp || (HasNewJournal && Spec.StateIsExternal)
        : (PodEnded && Spec.IsDeployment) || (VolumeSwapped && VolumeGivenUp);

    /// <summary>The data is still there, but the memory of handoffs is not.</summary>
    public bool LostJournal => !LostData && HasNewJournal;

    /// <summary>The pod has another volume or store than the one admitted. That one may still exist, and come back.</summary>
    public bool VolumeSwapped => Spec is { StoreKeepsMap: true, Storage: Storage.Persistent }
        ? HasNewApp
        : Spec.KeepsVolumes && Admitted is not null && (MountsOtherVolume || JournalShowsOtherVolume);

    /// <summary>The report, if it comes with the member's journal and data: only then does it know the member's past.</summary>
    public MemberReport? TrustedReport => KeptItsPast && Admitted is not null ? report : null;

    /// <summary>The pod's volume holds slots of another ring or member, which admitting it would erase.</summary>
    public bool VolumeIsForeign =>
        Spec.KeepsVolumes && pod?.Report?.Holdings is { } holdings && !AreOwn(holdings) && !VolumeGivenUp;

    /// <summary>
    /// What a person sets the give-up annotation to, so that the ring goes on with the volume that the pod has.
    /// </summary>
    public string? GiveUpToken =>
        Spec.StoreKeepsMap ? entry.Incarnation?.App : entry.Incarnation?.Journal ?? pod?.Report?.Holdings?.Journal;

    private RingSpec Spec => seen.Spec;

    private Incarnation? Admitted => Spec.Stateful ? entry.Incarnation : null;

    private bool KeptItsPast => !LostData && !LostJournal && !VolumeSwapped;

    private bool PodEnded => pod is null || pod.Uid != entry.Uid || pod.Finished;

    /// <summary>
    /// Ended containers restart. Their end is proof only about an app process that was seen before it,
    /// and a store with a map of its own comes back with that map.
    /// </summary>
    private bool ContainersEnded => Admitted is { } admitted
        ? pod?.ContainersEnded > admitted.Started && !Spec.StoreKeepsMap
        : !Spec.Stateful && pod is { ContainersEnded: not null, Running: false };

    private bool HasNewApp => Admitted is { } admitted && report?.Incarnation is { } now && now.App != admitted.App;

    private bool HasNewJournal => Admitted is { } admitted && report?.Incarnation is { } now && now.Journal != admitted.Journal;

    private bool MountsOtherVolume => entry.Volume is { } admitted && pod?.Volume is { } mounted && admitted != mounted;

    private bool JournalShowsOtherVolume => HasNewJournal && ((entry.JournalOnVolume && pod!.JournalOnVolume) || VolumeIsForeign);

    private bool VolumeGivenUp => pod?.GivesUp is { } token && token == GiveUpToken;

    /// <summary>
    /// The pod's report, unless it is another incarnation's from before the admission: that may be a predecessor's, and proves
    /// nothing about this one. Under the driver External a sidecar must have read a table, or it has not had its app let go.
    /// </summary>
    public static MemberReport? ReportOn(RingSpec spec, Member entry, Pod? pod)
    {
        var least = Math.Max(entry.Admitted, spec.StateIsExternal ? 1 : 0);
        return pod?.Report is { Incarnation: { } reporter } report
            && (reporter == entry.Incarnation || report.Generation >= least) ? report : null;
    }

    private static string OrdinalOf(string name) => name[(name.LastIndexOf('-') + 1)..];

    private bool AreOwn(Holdings holdings) => holdings.Journal == entry.Incarnation?.Journal
        || (holdings.Founded == seen.Table?.Founded && OrdinalOf(holdings.Member) == OrdinalOf(entry.Name));
}
