using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>A member's entry in the table, and what its pod and its sidecar prove about it.</summary>
internal sealed class MemberFacts
{
    private readonly Observation _seen;

    public MemberFacts(Observation seen, int index, Member entry, Pod? pod)
    {
        (_seen, Index, Entry, Pod, Before) = (seen, index, entry, pod, entry.State);

        // Another incarnation's report from before the admission may be a predecessor's, and proves nothing about this one.
        Report = Stateful && pod?.Report is { Incarnation: { } reporter } report
            && (reporter == entry.Incarnation || report.Generation >= entry.Admitted) ? report : null;
        Examine();
    }

    public int Index { get; }

    public Member Entry { get; set; }

    public string Name => Entry.Name;

    /// <summary>The state in the table that this step started from.</summary>
    public MemberState Before { get; }

    /// <summary>The pod that has the member's name now, which may be a later one.</summary>
    public Pod? Pod { get; }

    /// <summary>What that pod's sidecar says.</summary>
    public MemberReport? Report { get; }

    /// <summary>The report, if it comes with the member's journal and data: only then does it know the member's past.</summary>
    public MemberReport? Witness { get; private set; }

    /// <summary>The witness has read the table that this step started from, and will never again act against it.</summary>
    public bool Acknowledged => Witness is not null && Witness.Generation == _seen.Table?.Generation;

    /// <summary>The processes that the ring admitted will never serve again.</summary>
    public bool Stopped { get; private set; }

    /// <summary>Stopped, and the data went with them.</summary>
    public bool Empty { get; private set; }

    /// <summary>The data is still there, but the memory of handoffs is not.</summary>
    public bool Forgot { get; private set; }

    /// <summary>Its pod has another volume or store than the one admitted. That one may still exist, and come back.</summary>
    public bool Swapped { get; private set; }

    /// <summary>Its pod's volume holds slots of another ring or member, which admitting it would erase.</summary>
    public bool Foreign => _seen.Spec.KeepsVolumes && Pod?.Report?.Holdings is { } holdings && !GivenUp
        && holdings.Journal != Entry.Incarnation?.Journal
        && (holdings.Founded != _seen.Table?.Founded || OrdinalOf(holdings.Member) != OrdinalOf(Name));

    /// <summary>
    /// What a person sets the give-up annotation to, so that the ring goes on with the volume that the pod has.
    /// </summary>
    public string? GiveUpToken =>
        _seen.Spec.StoreKeepsMap ? Entry.Incarnation?.App : Entry.Incarnation?.Journal ?? Pod?.Report?.Holdings?.Journal;

    public bool GivenUp => Pod?.GivesUp is { } token && token == GiveUpToken;

    /// <summary>Its volume takes no writes, or would soon be full again.</summary>
    public bool Full { get; private set; }

    /// <summary>Others have copies of its vnodes, and could serve them.</summary>
    public bool HasReplicas => _seen.Spec.Placement.ReplicationFactor > 1;

    /// <summary>Its pod has been deleted, or its sidecar told to stop.</summary>
    public bool Terminating => Pod?.Terminating == true || Report?.Stopping == true;

    /// <summary>Running as admitted, and answering.</summary>
    public bool Live { get; private set; }

    /// <summary>Not live for <c>failover.after</c>, in a ring that is free to act on that.</summary>
    public bool Down { get; set; }

    /// <summary>Why the member is to end with nothing, if it is.</summary>
    public Departure Departure { get; private set; }

    public bool Leaving => Departure != Departure.None;

    /// <summary>How it makes way for its pod's removal, once that is its turn.</summary>
    public Turn Turn { get; private set; }

    public bool HandsOver => Turn == Turn.HandOver;

    /// <summary>Why it is not its turn, though its pod has been asked for.</summary>
    public Finding? Queued { get; set; }

    /// <summary>If the pod goes, the workload makes another that has its name and its volume.</summary>
    public bool Returns { get; private set; }

    /// <summary>
    /// Its copies may be given up even where they are the last. Not so for one that has just come back with them.
    /// </summary>
    public bool Abandoned => Down && !(Stopped && Report is not null)
        && (_seen.Spec.Failover.Policy == FailoverPolicy.Timeout || (Stopped && !(_seen.Spec.KeepsVolumes && Stateful)));

    /// <summary>It can play its part in a move.</summary>
    public bool Responsive => Stateful ? !Stopped && Witness is { AppError: null } && Entry.Unread is null : Live;

    /// <summary>Its copies are known to be in good hands.</summary>
    public bool Sound => Live && Responsive;

    /// <summary>It can become the primary of copies that it has.</summary>
    public bool CanLead => Sound && !Leaving && !HandsOver && !Full;

    /// <summary>It can be given copies now.</summary>
    public bool Receives => CanLead && !Pod!.RemovalGranted && Witness?.Store?.Outside != true;

    /// <summary>It is not in the next table.</summary>
    public bool Removed { get; set; }

    public int Copies { get; set; }

    public int Primaries { get; set; }

    /// <summary>The vnodes of which it has a parked copy. It is no owner of them.</summary>
    public HashSet<int> Parked { get; set; } = [];

    private bool Stateful => _seen.Spec.Handoff.Driver != HandoffDriver.None;

    public MoveReport? ProgressOf(Move move) => Witness?.Moves.FirstOrDefault(progress => progress.Id == move.Id);

    public void Expect(Departure departure, bool returns)
    {
        (Departure, Returns) = (departure, returns);
        Examine();
    }

    public void MarkFull()
    {
        Full = true;
        Examine();
    }

    public void Take(Turn turn)
    {
        Turn = turn;
        Expect(turn == Turn.Drain ? Departure.Removal : Departure, Returns);
    }

    /// <summary>Makes the pod that is there now the member.</summary>
    public void Admit(long generation)
    {
        Turn = HandsOver && Stopped ? Turn.None : Turn;
        Entry = Entry with
        {
            Uid = Pod!.Uid,
            Incarnation = Report?.Incarnation,
            Admitted = Stateful ? generation : 0,
            Volume = Pod.Volume,
            JournalOnVolume = Pod.JournalOnVolume,
            Shunned = false,
            Filled = Entry.Uid == Pod.Uid ? Entry.Filled : null,
            Leased = Entry.Leased && Entry.Uid == Pod.Uid,
        };
        Examine();
        Down &= !Live;
    }

    private static string OrdinalOf(string name) => name[(name.LastIndexOf('-') + 1)..];

    private bool HasOtherVolume(bool newJournal) =>
        (Entry.Volume is { } admitted && Pod?.Volume is { } mounted && admitted != mounted)
        || (newJournal && ((Entry.JournalOnVolume && Pod!.JournalOnVolume) || Foreign));

    /// <summary>
    /// A node takes most of a minute to be found dead, so under leases the operator does not wait for the pod to turn unready.
    /// </summary>
    private bool IsServing() =>
        Pod!.Ready && !(_seen.Spec.UsesLeases && Pod.ReportError is not null) && !(Full && HasReplicas);

    private void Examine()
    {
        var (admitted, reported) = (Stateful ? Entry.Incarnation : null, Report?.Incarnation);
        var podEnded = Pod is null || Pod.Uid != Entry.Uid || Pod.Finished;

        // Ended containers restart. Their end is proof only about an app process that was seen before it,
        // and a store with a map of its own comes back with that map.
        var containersEnded = admitted is null
            ? !Stateful && Pod is { ContainersEnded: not null, Running: false }
            : Pod?.ContainersEnded > admitted.Started && !_seen.Spec.StoreKeepsMap;
        var (newApp, newJournal) = admitted is null || reported is null
            ? (false, false)
            : (reported.App != admitted.App, reported.Journal != admitted.Journal);

        Swapped = _seen.Spec is { StoreKeepsMap: true, Storage: Storage.Persistent } ? newApp
            : _seen.Spec.KeepsVolumes && admitted is not null && HasOtherVolume(newJournal);
        Empty = _seen.Spec.Storage == Storage.Ephemeral
            ? podEnded || containersEnded || newApp
            : (podEnded && _seen.Spec.WorkloadRef.Kind == WorkloadKind.Deployment) || (Swapped && GivenUp);
        Forgot = !Empty && newJournal;
        Stopped = Empty || Forgot || Swapped || podEnded || (containersEnded && !Stateful);
        Witness = Empty || Forgot || Swapped || admitted is null ? null : Report;

        // Readiness says little about a terminating pod; what counts is whether it can still hand its data over.
        var canHandOver = (Departure == Departure.Forced || HandsOver)
            && (Stateful ? Witness is { AppError: null } : Pod?.Running == true);
        Live = !Stopped && (Terminating ? canHandOver : IsServing());
    }
}

internal enum Departure
{
    None,

    /// <summary>It has the drain annotation, and its pod stays.</summary>
    Annotated,

    /// <summary>The ring is scaling down past it, and its pod goes once it has drained.</summary>
    ScaleDown,

    /// <summary>An eviction or a rollout is waiting for it to drain.</summary>
    Removal,

    /// <summary>Its pod is going whether it has drained or not.</summary>
    Forced,
}
