using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Drafting;

/// <summary>A move in flight, with its members as the draft has them and what their sidecars say of it.</summary>
internal sealed class MoveFacts(Draft draft, Move entry)
{
    /// <summary>After this many failed attempts a move counts as stuck.</summary>
    private const int StuckAfter = 4;

    public Move Entry => entry;

    public MemberFacts Source => draft.Members[entry.Source];

    public MemberFacts Target => draft.Members[entry.Target];

    /// <summary>Its first vnode. Any others have the same owners.</summary>
    public int Vnode => draft.VnodeOf(entry.Slots.First);

    public IEnumerable<MemberFacts> Owners => draft.OwnersOf(Vnode);

    /// <summary>The owners that are neither side of the move.</summary>
    public IEnumerable<MemberFacts> Bystanders => Owners.Where(owner => owner != Source && owner != Target);

    public bool TargetIsOwner => draft.Owns(Target, Vnode);

    public bool SourceLeaves => entry.Leaves == entry.Source;

    public bool AllOwnersLostData => Owners.All(owner => owner.LostData);

    /// <summary>Whether the source's copy stands still after a release, while no other owner follows the target.</summary>
    public bool OnlyTargetWouldBeCurrent => SourceLeaves && Owners.All(owner => owner == Source || owner.LostData);

    public bool TargetHasCopied => TargetProgress?.Phase >= MovePhase.Copied;

    public bool TargetIsDone => TargetProgress?.Phase == MovePhase.Done;

    public bool SourceReportsRelease => Source.ProgressOf(entry)?.Phase == MovePhase.Released;

    /// <summary>One of its sides says that the source has released.</summary>
    public bool IsReleased => SourceReportsRelease || TargetProgress?.Phase >= MovePhase.Released;

    public bool HasFailed => TargetProgress?.Failures > 0;

    public bool IsStuck => TargetProgress?.Failures >= StuckAfter;

    /// <summary>Why its source has said "not yet", while that is all that holds it up.</summary>
    public string? Waiting => TargetProgress is { Phase: MovePhase.Copying } progress ? progress.Waiting : null;

    public string Description => $"Move {entry.Id} of slots {entry.Slots} from {Source.Name} to {Target.Name}";

    /// <summary>For a move that has failed.</summary>
    public string FailureMessage => $"{Description} is being retried: {TargetProgress!.Error}";

    /// <summary>For a move that is waiting.</summary>
    public string WaitingMessage => $"Slots {entry.Slots} wait for up to handoff.maxWait: {Waiting}";

    private MoveReport? TargetProgress => Target.ProgressOf(entry);

    /// <summary>The draft's moves as they are now. The caller may end or replace them as it goes.</summary>
    public static List<MoveFacts> InFlight(Draft draft) => draft.Moves.ConvertAll(move => new MoveFacts(draft, move));
}
