using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Moves;

/// <summary>Under the driver External, the proof that the app of a member that is down has stopped its work.</summary>
internal static class Tenures
{
    public static void MarkEnded(Draft draft)
    {
        if (draft.Spec.StateIsExternal)
        {
            draft.Members.ForEach(member => member.HasLetGo =
                member is { Down: true, PreviousState: MemberState.Down } && (SaysSo(member) || IsWitnessed(draft, member)));
        }
    }

    /// <summary>Whether the end of its lease will prove it in some seconds, if it has not yet.</summary>
    public static bool WillBeWitnessed(Draft draft, MemberFacts member) =>
        SwornWitnesses(draft, member).Any(witness => witness.Healthy);

    private static bool SaysSo(MemberFacts member) => member is { Acknowledged: true, TrustedReport.Fenced: true };

    private static bool IsWitnessed(Draft draft, MemberFacts member) => SwornWitnesses(draft, member).Any(witness =>
        witness is { Acknowledged: true, TrustedReport: { LeasesEnded: true } report }
        && report.Unheard!.Value.Any(unheard => unheard.Member == member.Name && unheard.LetGo));

    /// <summary>
    /// A lease's end stops an app only by way of its sidecar. So it proves nothing while the kubelet says that the sidecar fails,
    /// which the kubelet of a dead node never does.
    /// </summary>
    private static IEnumerable<MemberFacts> SwornWitnesses(Draft draft, MemberFacts member) =>
        draft.LeasesSince is not null && member is { Entry.Witnesses: { } witnesses, Pod.SidecarReady: true }
            ? draft.Members.Where(other => witnesses.Names.IndexOf(other.Name) is >= 0 and var rank && rank < witnesses.Sworn)
            : [];
}
