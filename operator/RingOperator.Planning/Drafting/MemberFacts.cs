using RingOperator.Planning.Decisions;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Drafting;

/// <summary>A member in one step: its entry, what is proven, what the step has settled, and what it is fit for.</summary>
internal sealed class MemberFacts
{
    private readonly Observation _seen;

    public MemberFacts(Observation seen, int index, Member entry, Pod? pod)
    {
        (_seen, Index, Entry, Pod, PreviousState) = (seen, index, entry, pod, entry.State);
        Report = Spec.Stateful ? Evidence.ReportOn(Spec, entry, pod) : null;
        WeighEvidence();
    }

    public int Index { get; }

    public Member Entry { get; set; }

    public string Name => Entry.Name;

    /// <summary>The state in the table that this step started from.</summary>
    public MemberState PreviousState { get; }

    /// <summary>The pod that has the member's name now, which may be a later one.</summary>
    public Pod? Pod { get; }

    /// <summary>What that pod's sidecar says.</summary>
    public MemberReport? Report { get; }

    // What is proven. It is asked for each vnode, so it is worked out once, and again when a new incarnation is admitted.

    /// <inheritdoc cref="Evidence.TrustedReport"/>
    public MemberReport? TrustedReport { get; private set; }

    /// <inheritdoc cref="Evidence.Stopped"/>
    public bool Stopped { get; private set; }

    /// <inheritdoc cref="Evidence.LostData"/>
    public bool LostData { get; private set; }

    /// <inheritdoc cref="Evidence.LostJournal"/>
    public bool LostJournal { get; private set; }

    /// <inheritdoc cref="Evidence.VolumeSwapped"/>
    public bool VolumeSwapped { get; private set; }

    /// <inheritdoc cref="Evidence.VolumeIsForeign"/>
    public bool VolumeIsForeign { get; private set; }

    /// <inheritdoc cref="Evidence.GiveUpToken"/>
    public string? GiveUpToken { get; private set; }

    // What the step settles.

    /// <summary>Its volume takes no writes, or would soon be full again.</summary>
    public bool VolumeFull { get; set; }

    /// <summary>Not live for <c>failover.after</c>, in a ring that is free to act on that.</summary>
    public bool Down { get; set; }

    /// <summary>Under the driver External: it is down, and its app is proven to work on no slot.</summary>
    public bool HasLetGo { get; set; }

    public Departure Departure { get; set; }

    /// <summary>If the pod goes, the workload makes another that has its name and its volume.</summary>
    public bool Returns { get; set; }

    /// <summary>How it makes way for its pod's removal, once that is its turn.</summary>
    public Turn Turn { get; private set; }

    /// <summary>Why it is not its turn, though its pod has been asked for.</summary>
    public Finding? Queued { get; set; }

    /// <summary>It is not in the next table.</summary>
    public bool Removed { get; set; }

    public int Copies { get; set; }

    public int Primaries { get; set; }

    /// <summary>The vnodes of which it has a parked copy. It is no owner of them.</summary>
    public HashSet<int> Parked { get; set; } = [];

    // What follows from both.

    public bool Leaving => Departure != Departure.None;

    /// <summary>No scale-down or removal is taking its pod away, though it may have been drained by hand.</summary>
    public bool KeepsItsPod => Departure is Departure.None or Departure.Annotated;

    public bool HandsOver => Turn == Turn.HandOver;

    /// <summary>It is between the start of its handover and the catching up of its last parked copy.</summary>
    public bool IsMidRestart => HandsOver || Parked.Count > 0;

    /// <summary>Its pod has been deleted, or its sidecar told to stop.</summary>
    public bool Terminating => Pod?.Terminating == true || Report?.Stopping == true;

    /// <summary>Its pod's grace period is running, and it has copies that can still be saved.</summary>
    public bool NeedsRescue => Terminating && Live && Copies > 0;

    /// <summary>Running as admitted, and answering.</summary>
    public bool Live => !Stopped && (Terminating ? CanStillHandOver : IsServing);

    /// <summary>Its sidecar has read the table that this step started from, and will never again act against it.</summary>
    public bool Acknowledged => TrustedReport is not null && TrustedReport.Generation == _seen.Table?.Generation;

    /// <summary>Its sidecar is overdue in reading a table.</summary>
    public bool IsBehind => Entry.Unread is not null;

    public bool IsCurrent => Live && !IsBehind;

    /// <summary>It can play its part in a move.</summary>
    public bool Responsive => Spec.Stateful ? !Stopped && AppAnswers && !IsBehind : Live;

    /// <summary>Its copies are known to be in good hands.</summary>
    public bool Healthy => Live && Responsive;

    /// <summary>It can be a move's source. One that is unready may be only once the ring has stopped waiting for it.</summary>
    public bool CanExport => Responsive && (Live || Down);

    /// <summary>It can become the primary of copies that it has.</summary>
    public bool CanLead => Healthy && !Leaving && !HandsOver && !VolumeFull;

    /// <summary>It can be given copies now.</summary>
    public bool CanImport => CanLead && !Pod!.RemovalGranted && TrustedReport?.Store?.Outside != true;

    /// <summary>
    /// Its copies may be given up even where they are the last. Not so for one that has just come back with them.
    /// </summary>
    public bool Abandoned =>
        HasLetGo || (Down && !HasJustComeBack && (Spec.Failover.Policy == FailoverPolicy.Timeout || IsGoneForGood));

    private RingSpec Spec => _seen.Spec;

    private bool AppAnswers => TrustedReport is { AppError: null };

    private bool HasJustComeBack => Stopped && Report is not null;

    private bool IsGoneForGood => Stopped && !(Spec.KeepsVolumes && Spec.Stateful);

    /// <summary>Readiness says little about a terminating pod; what counts is whether it can still hand its data over.</summary>
    private bool CanStillHandOver =>
        (Departure == Departure.Forced || HandsOver) && (Spec.Stateful ? AppAnswers : Pod?.Running == true);

    private bool IsServing => Pod!.Ready && !IsCutOff && !(VolumeFull && Spec.HasReplicas);

    /// <summary>
    /// A node takes most of a minute to be found dead, so under leases the operator does not wait for the pod to turn unready.
    /// </summary>
    private bool IsCutOff => Spec.UsesLeases && Pod!.ReportError is not null;

    /// <summary>For a message.</summary>
    public static string Names(IEnumerable<MemberFacts> members) =>
        Wording.List([.. members.Select(member => member.Name)], most: 5);

    public MoveReport? ProgressOf(Move move) => TrustedReport?.Moves.FirstOrDefault(progress => progress.Id == move.Id);

    public void TakeTurn(Turn turn)
    {
        Turn = turn;
        if (turn == Turn.Drain)
        {
            Departure = Departure.Removal;
        }
    }

    /// <summary>Makes the pod that is there now the member.</summary>
    public void Admit(long generation)
    {
        if (HandsOver && Stopped)
        {
            Turn = Turn.None;
        }

        var samePod = Entry.Uid == Pod!.Uid;
        Entry = Entry with
        {
            Uid = Pod.Uid,
            Incarnation = Report?.Incarnation,
            Admitted = Spec.Stateful ? generation : 0,
            Volume = Pod.Volume,
            JournalOnVolume = Pod.JournalOnVolume,
            Shunned = false,
            Filled = samePod ? Entry.Filled : null,
            Leased = samePod && Entry.Leased,
        };
        WeighEvidence();
        Down &= !Live;
        HasLetGo = false;
    }

    private void WeighEvidence()
    {
        var evidence = new Evidence(_seen, Entry, Pod, Report);
        TrustedReport = evidence.TrustedReport;
        Stopped = evidence.Stopped;
        LostData = evidence.LostData;
        LostJournal = evidence.LostJournal;
        VolumeSwapped = evidence.VolumeSwapped;
        VolumeIsForeign = evidence.VolumeIsForeign;
        GiveUpToken = evidence.GiveUpToken;
    }
}
