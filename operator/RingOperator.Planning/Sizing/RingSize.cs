using System.Globalization;
using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>How many members the ring should have, and so which pods must leave it.</summary>
/// <param name="Asked">The size that the user or the autoscaler asked for.</param>
/// <param name="Kept">The size that the ring works towards: more than asked where less would endanger data.</param>
/// <param name="Managed">The operator sets the workload's replicas.</param>
internal sealed record RingSize(int Asked, int Kept, bool Managed)
{
    /// <summary>The ring is to end with no members, and its data is to go with them.</summary>
    public bool Discards => Managed && Kept == 0;

    /// <summary>How many of <see cref="Kept"/> are there only for a leaving member to drain to.</summary>
    public int Spare { get; init; }

    /// <summary>The size that the ring keeps for its own sake.</summary>
    public int Lasting => Kept - Spare;

    public static RingSize Of(Observation seen)
    {
        var (spec, workload, room) = (seen.Spec, seen.Workload, seen.Table?.Notes.Room);
        var asked = spec.Scaling == Scaling.Managed ? spec.Replicas ?? workload.Replicas : workload.Replicas;
        var spare = spec.Scaling == Scaling.Managed && room?.State == RoomState.Spare ? 1 : 0;
        if (spec.Scaling == Scaling.Follow || spec.Suspend)
        {
            return new(asked, workload.Replicas, Managed: false) { Spare = workload.Replicas > room?.Size ? spare : 0 };
        }

        var hasData = spec.Handoff.Driver != HandoffDriver.None && seen.Table?.Owners.Any(owners => !owners.IsEmpty) == true;
        var present = Math.Min(workload.ManagedReplicas ?? workload.Replicas, room?.Size ?? int.MaxValue);
        var floor = !hasData ? 0
            : asked > 0 ? Math.Min(spec.Placement.ReplicationFactor, present)
            : spec.AllowScaleToZero ? 0 : Math.Max(present, 1);
        var kept = Math.Max(asked, floor);
        return kept == 0 ? new(asked, 0, Managed: true) : new(asked, kept + spare, Managed: true) { Spare = spare };
    }

    /// <summary>The copies of each vnode that the ring keeps: fewer than asked for only if it is too small for them.</summary>
    public int CopiesOf(RingSpec spec) => Math.Clamp(Lasting, 1, spec.Placement.ReplicationFactor);

    public RingSize AtLeast(int members) => this with { Asked = Math.Max(Asked, members), Kept = Math.Max(Kept, members) };

    /// <summary>A StatefulSet pod's place among its siblings, from 0. Negative if it lies before the first ordinal.</summary>
    public static int PositionOf(string name, Workload workload) =>
        int.TryParse(name.AsSpan(name.LastIndexOf('-') + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var ordinal)
            ? ordinal - workload.FirstOrdinal
            : -1;

    /// <summary>A Deployment lowered during a rollout takes pods from its old and new ReplicaSets as it pleases.</summary>
    public static bool IsRollingOut(Observation seen) =>
        seen.Pods.Any(pod => pod is { Outdated: true, Terminating: false, Finished: false });

    public void MarkLeavers(Draft draft)
    {
        var statefulSet = draft.Spec.WorkloadRef.Kind == WorkloadKind.StatefulSet;
        var surplus = !statefulSet && PicksVictims(draft) ? SurplusOfDeployment(draft) : [];
        foreach (var member in draft.Members)
        {
            var position = statefulSet ? PositionOf(member.Name, draft.Seen.Workload) : 0;
            var inRange = position >= 0 && position < Kept;
            var returns = statefulSet && draft.Spec.Storage == Storage.Persistent && (inRange || (Managed && position >= 0));
            var departure =
                member.Terminating && !(returns && inRange) ? Departure.Forced
                : statefulSet && !inRange ? (Managed && position >= 0 ? Departure.ScaleDown : Departure.Forced)
                : surplus.Contains(member.Name) || MayYetBeDeleted(draft, member, position) ? Departure.ScaleDown
                : member is { Pod.Drain: true, Terminating: false } ? Departure.Annotated
                : Departure.None;
            member.Expect(departure, returns);
        }

        if (Managed && Lasting > Asked)
        {
            draft.Obstacles.Add(Asked == 0
                ? new("ScaleToZeroRefused", "Scaling to zero would destroy the only copies of the ring's data. "
                    + "Raise spec.replicas, or set spec.allowScaleToZero to discard the data.")
                : new("TooFewMembers", $"The ring cannot shrink to {Asked}: {draft.Spec.Placement.ReplicationFactor} copies need "
                    + $"{draft.Spec.Placement.ReplicationFactor} members. Raise spec.replicas or lower replicationFactor."));
        }
    }

    /// <summary>A member that is free to stay does, while the others are too few to hold every copy.</summary>
    public void KeepNeededLeavers(Draft draft)
    {
        var copies = draft.Stateful ? draft.Spec.Placement.ReplicationFactor : 1;
        var staying = draft.Members.Count(member => member is { Leaving: false, Down: false, Empty: false });
        var needed = draft.Members
            .Where(member => member is { Departure: Departure.Annotated or Departure.ScaleDown, Live: true, Copies: > 0 })
            .OrderBy(member => member.Departure == Departure.Annotated)
            .Take(Math.Min(copies, Lasting) - staying);
        foreach (var member in needed.ToList())
        {
            draft.Obstacles.Add(new(
                "TooFewMembers",
                $"{member.Name} cannot drain: {Wording.Count(staying, "member")} would remain, and "
                + $"replicationFactor {copies} needs {copies}. Raise spec.replicas or bring the missing members back."));
            member.Expect(Departure.None, member.Returns);
        }
    }

    /// <summary>
    /// Where something else scales a Deployment down, the guard holds its pods while the ring chooses among them.
    /// </summary>
    private bool PicksVictims(Draft draft) => Managed || draft.Spec.IsGuarded;

    /// <summary>
    /// After a cancelled scale-down, a drained pod is safe to fill only once its controller knows that it stays.
    /// A retired one must first have turned unready, or it would do so while it is being filled.
    /// </summary>
    private bool MayYetBeDeleted(Draft draft, MemberFacts member, int position) =>
        (Managed || member.Before == MemberState.Retired)
        && member is { Before: MemberState.Drained or MemberState.Retired, Pod.Drain: false }
        && (draft.Seen.Workload.Lagging || position >= draft.Seen.Workload.Replicas
            || member is { Before: MemberState.Retired, Pod.Ready: true, Witness: not null });

    /// <summary>
    /// The pods that a Deployment should lose: first those it would pick itself, then those with the least to hand over.
    /// </summary>
    private HashSet<string> SurplusOfDeployment(Draft draft)
    {
        if (Kept > 0 && IsRollingOut(draft.Seen))
        {
            return [];
        }

        var members = draft.Members.ToDictionary(member => member.Name);
        var pods = draft.Seen.Pods.Where(pod => pod is { Terminating: false, Finished: false }).ToList();
        return [.. pods
            .Select(pod => (Pod: pod, Member: members.GetValueOrDefault(pod.Name)))
            .OrderBy(next => next.Pod.Ready || next.Member?.Copies > 0)
            .ThenBy(next => next.Member?.Before is not (MemberState.Draining or MemberState.Drained or MemberState.Retired))
            .ThenBy(next => next.Member?.Copies ?? 0)
            .ThenByDescending(next => next.Pod.Name, StringComparer.Ordinal)
            .Take(pods.Count - Kept)
            .Select(next => next.Pod.Name)];
    }
}
