using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Routing;

namespace RingOperator.Planning.Members;

/// <summary>Admits pods as members.</summary>
internal static class Roster
{
    /// <param name="size">The number of members that the ring works towards.</param>
    public static void AdmitNewPods(Draft draft, int size)
    {
        if (NewestPodsAreAboutToGo(draft.Seen, size))
        {
            return;
        }

        var names = draft.Members.Select(member => member.Name).ToHashSet();
        var newcomers = draft.Seen.ActivePods
            .Where(pod => pod is { Ready: true, Address: not null } && !names.Contains(pod.Name))
            .OrderBy(pod => pod.Name, StringComparer.Ordinal);
        foreach (var pod in newcomers)
        {
            var member = new MemberFacts(draft.Seen, draft.Members.Count, new(pod.Name, State: MemberState.Unknown), pod);
            if (!draft.Spec.Stateful || member is { Report.Stopping: false, VolumeIsForeign: false })
            {
                member.Admit(draft.Generation);
                draft.Members.Add(member);
            }
        }
    }

    /// <summary>
    /// Admits what has taken a member's place: a new pod, a restarted app, or a sidecar with a new journal.
    /// Until then it serves nothing, which gives the step time to take away whatever it no longer has.
    /// </summary>
    public static void AdmitReturningPods(Draft draft)
    {
        foreach (var member in draft.Members)
        {
            if (IsUp(draft, member) && IsNewIncarnation(member) && !HasUnsettledPast(draft, member) && !member.VolumeIsForeign)
            {
                member.Admit(draft.Generation);
            }
        }
    }

    /// <summary>
    /// A Deployment that has more pods than replicas is about to remove some, and it starts with the newest. Under the guard
    /// it removes those that the ring retires, and so they must be members.
    /// </summary>
    private static bool NewestPodsAreAboutToGo(Observation seen, int size)
    {
        var deploymentChooses = seen.Spec is { IsDeployment: true, IsGuarded: false } && !seen.IsRollingOut;
        return deploymentChooses && seen.Workload.Replicas <= size && seen.ActivePods.Count() > seen.Workload.Replicas;
    }

    private static bool IsUp(Draft draft, MemberFacts member) => member.Pod is { Address: not null, Finished: false }
        && (draft.Spec.Stateful ? member.Report is { AppError: null } : member.Pod.Ready);

    private static bool IsNewIncarnation(MemberFacts member) =>
        member.Pod?.Uid != member.Entry.Uid || member.Report?.Incarnation != member.Entry.Incarnation;

    /// <summary>The draft still counts on data, or on a memory of moves, that the new incarnation does not have.</summary>
    private static bool HasUnsettledPast(Draft draft, MemberFacts member)
    {
        var lacksItsCopies = (member.LostData || member.VolumeSwapped) && !draft.HoldsNothing(member);
        var forgotItsMoves = member.LostJournal && draft.IsMoving(member);
        return lacksItsCopies || forgotItsMoves;
    }
}
