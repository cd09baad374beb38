using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Sizing;

/// <summary>Which members must leave the ring at its size, and why.</summary>
internal static class Leavers
{
    public static void Mark(Draft draft, RingSize size)
    {
        if (draft.Spec.IsStatefulSet)
        {
            draft.Members.ForEach(member => MarkInStatefulSet(draft, size, member));
            return;
        }

        var surplus = SurplusOfDeployment(draft, size);
        foreach (var member in draft.Members)
        {
            member.Departure = member.Terminating ? Departure.Forced
                : surplus.Contains(member.Name) ? Departure.ScaleDown
                : DepartureWithinSize(draft, size, member, position: 0);
        }
    }

    /// <summary>A member that is free to stay does, while the others are too few to hold every copy.</summary>
    public static void KeepNeeded(Draft draft, RingSize size)
    {
        var copies = draft.Spec.Stateful ? draft.Spec.Placement.ReplicationFactor : 1;
        var staying = draft.Members.Count(member => member is { Leaving: false, Down: false, LostData: false });
        var needed = draft.Members
            .Where(member => member is { Departure: Departure.Annotated or Departure.ScaleDown, Live: true, Copies: > 0 })
            .OrderBy(member => member.Departure == Departure.Annotated)
            .Take(Math.Min(copies, size.WithoutSpare) - staying);
        foreach (var member in needed.ToList())
        {
            draft.Obstacles.Add(new(
                "TooFewMembers",
                $"{member.Name} cannot drain: {Wording.Count(staying, "member")} would remain, and "
                + $"replicationFactor {copies} needs {copies}. Raise spec.replicas or bring the missing members back."));
            member.Departure = Departure.None;
        }
    }

    private static void MarkInStatefulSet(Draft draft, RingSize size, MemberFacts member)
    {
        var position = draft.Seen.Workload.PositionOf(member.Name);
        var withinSize = position >= 0 && position < size.Kept;

        // The operator lowers the replicas only past members that have drained.
        var keptUntilDrained = size.Managed && position >= 0;
        member.Returns = draft.Spec.KeepsVolumes && (withinSize || keptUntilDrained);
        member.Departure = member.Terminating && !(member.Returns && withinSize) ? Departure.Forced
            : withinSize ? DepartureWithinSize(draft, size, member, position)
            : keptUntilDrained ? Departure.ScaleDown
            : Departure.Forced;
    }

    private static Departure DepartureWithinSize(Draft draft, RingSize size, MemberFacts member, int position) =>
        WasDrainedForScaleDown(size, member) && MayYetBeDeleted(draft, member, position) ? Departure.ScaleDown
        : member is { Pod.Drain: true, Terminating: false } ? Departure.Annotated
        : Departure.None;

    private static bool WasDrainedForScaleDown(RingSize size, MemberFacts member) => member.Pod is { Drain: false }
        && (member.PreviousState == MemberState.Retired || (member.PreviousState == MemberState.Drained && size.Managed));

    /// <summary>
    /// After a cancelled scale-down, a drained pod is safe to fill only once its controller knows that it stays.
    /// A retired one must first have turned unready, or it would do so while it is being filled.
    /// </summary>
    private static bool MayYetBeDeleted(Draft draft, MemberFacts member, int position)
    {
        var controllerKnowsItStays = !draft.Seen.Workload.Lagging && position < draft.Seen.Workload.Replicas;
        var aboutToTurnUnready = member is { PreviousState: MemberState.Retired, Pod.Ready: true, TrustedReport: not null };
        return !controllerKnowsItStays || aboutToTurnUnready;
    }

    /// <summary>
    /// The pods that a Deployment should lose: first those it would pick itself, then those with the least to hand over.
    /// </summary>
    private static HashSet<string> SurplusOfDeployment(Draft draft, RingSize size)
    {
        // Where something else scales a Deployment down, the guard holds its pods while the ring chooses among them.
        var ringChooses = size.Managed || draft.Spec.IsGuarded;

        // A Deployment lowered during a rollout takes pods from its old and new ReplicaSets as it pleases.
        if (!ringChooses || (size.Kept > 0 && draft.Seen.IsRollingOut))
        {
            return [];
        }

        var members = draft.Members.ToDictionary(member => member.Name);
        var pods = draft.Seen.ActivePods.ToList();
        return [.. pods
            .Select(pod => (Pod: pod, Member: members.GetValueOrDefault(pod.Name)))
            .OrderBy(next => next.Pod.Ready || next.Member?.Copies > 0)
            .ThenBy(next => !HasBegunToLeave(next.Member))
            .ThenBy(next => next.Member?.Copies ?? 0)
            .ThenByDescending(next => next.Pod.Name, StringComparer.Ordinal)
            .Take(pods.Count - size.Kept)
            .Select(next => next.Pod.Name)];
    }

    private static bool HasBegunToLeave(MemberFacts? member) =>
        member?.PreviousState is MemberState.Draining or MemberState.Drained or MemberState.Retired;
}
