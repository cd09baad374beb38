using RingOperator.Planning.Drafting;
using RingOperator.Planning.Goals;
using RingOperator.Planning.Members;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Sizing;

namespace RingOperator.Planning.Waves;

/// <summary>Publishes the next moves towards the goal: the most pressing first, within the ring's limits.</summary>
internal sealed class Wave(Draft draft, RingSize size, Goal goal)
{
    private readonly Churn _churn = Churn.Of(draft);
    private readonly Receivers _receivers = new(draft, size, goal);
    private readonly MoveLimits _limits = MoveLimits.Of(draft);
    private readonly DateTimeOffset _dueAt = draft.Notes.LastWave + draft.Spec.Handoff.Interval ?? draft.Now;

    /// <summary>Plans a goal and publishes a wave towards it. Returns how many vnodes are still not where they belong.</summary>
    public static int Run(Draft draft, RingSize size, Outage outage)
    {
        var goal = Goal.Plan(draft, size);
        var moving = draft.Moves.SelectMany(draft.VnodesOf).ToHashSet();
        var resting = Enumerable.Range(0, draft.Owners.Count).Where(vnode => !moving.Contains(vnode)).ToList();
        if (goal is not null)
        {
            new Wave(draft, size, goal).Publish(resting, outage);
            return moving.Count + resting.Count(vnode => !Vnodes.SameOwners(draft.Owners[vnode], goal.Owners[vnode]));
        }

        if (IsTimeToDiscard(draft, size))
        {
            resting.FindAll(vnode => !draft.Owners[vnode].IsEmpty).ForEach(vnode => draft.SetOwners(vnode, []));
        }

        return size.Kept == 0 ? draft.Owners.Count(owners => !owners.IsEmpty) : draft.Owners.Count;
    }

    /// <summary>An app that keeps its state elsewhere keeps its slots until its pod stops, and saves them then.</summary>
    private static bool IsTimeToDiscard(Draft draft, RingSize size) => size.Discards && !draft.Spec.StateIsExternal
        && draft.Members.TrueForAll(member => ScaleDownDelay.IsOverFor(draft, member));

    private void Publish(List<int> resting, Outage outage)
    {
        if (!outage.Widespread)
        {
            var unowned = new UnownedVnodes(draft, _receivers);
            resting.FindAll(vnode => draft.Owners[vnode].IsEmpty).ForEach(vnode => unowned.Assign(vnode, goal.Owners[vnode]));
        }

        if (!draft.StoreDisagrees)
        {
            var onHold = outage.Widespread || draft.Spec.Suspend;
            Start(NextChanges(resting).Where(change => !onHold || ServesRemoval(change)));
        }
    }

    private List<Change> NextChanges(List<int> resting) =>
    [
        .. resting
            .Where(vnode => !draft.Owners[vnode].IsEmpty)
            .Select(NextFor)
            .OfType<Change>()
            .OrderBy(change => change.Priority)
            .ThenBy(change => draft.Owners[change.Vnode].Length),
    ];

    private Change? NextFor(int vnode) => (_churn.Restarting ? Change.HandingOver(draft, vnode) : null)
        ?? (draft.Owners[vnode] == goal.Owners[vnode] ? null : Change.Towards(draft, vnode, goal.Owners[vnode]));

    /// <summary>
    /// Pods go, and come back, whether or not the ring is on hold. What they need goes ahead when nothing else does.
    /// </summary>
    private bool ServesRemoval(Change change)
    {
        var owners = draft.OwnersOf(change.Vnode);
        var servesDrain = owners.Any(owner => owner.Departure is Departure.Forced or Departure.Removal);
        var servesHandOver = change.Priority == Priority.Rescue && owners.Any(owner => owner.HandsOver);
        return servesDrain || servesHandOver || change.Unparks;
    }

    private void Start(IEnumerable<Change> changes)
    {
        var starter = new MoveStarter(draft, _receivers, _limits);
        foreach (var planned in changes.TakeWhile(change => !_limits.AreReached(change.IsUrgent)))
        {
            if (WithBestTarget(planned) is not { } change || !ChangeSafety.Allows(draft, size, change))
            {
                continue;
            }

            if (change.IsUrgent)
            {
                starter.TryStart(change);
            }
            else if (IsTimely(change) && draft.Timers.Set(_dueAt).Expired && starter.TryStart(change))
            {
                draft.Notes = draft.Notes with { LastWave = draft.Now };
                draft.Timers.Set(draft.Now + draft.Spec.Handoff.Interval + TimeSpan.FromMilliseconds(1));
            }
        }
    }

    /// <summary>
    /// An urgent change goes to whoever can take it, and a drain goes round a shunned member. Null if the change must wait.
    /// </summary>
    private Change? WithBestTarget(Change change) =>
        change.IsUrgent ? Redirect(change)
        : change.Target?.Entry.Shunned != true ? change
        : change.Priority == Priority.Drain ? Redirect(change)
        : null;

    private Change? Redirect(Change change) =>
        !change.AddsOwner(draft) || change.Unparks ? change
        : _receivers.Choose(change.Vnode, change.Target!, change.Leaves) is { } target ? change with { Target = target }
        : null;

    /// <summary>Whether a change that can wait should not.</summary>
    private bool IsTimely(Change change) => change.Leaves is not { Live: false } && (change.Priority == Priority.Drain
        ? ScaleDownDelay.IsOverFor(draft, change.Leaves!)
        : !_churn.WouldUndo(draft, change) && OutlastsAwaitedPods(change));

    private bool OutlastsAwaitedPods(Change change) =>
        goal.Awaited == 0 || (change.AddsOwner(draft) && _receivers.WillKeep(change.Target!, change.Vnode));
}
