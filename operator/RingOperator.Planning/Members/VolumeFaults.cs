using RingOperator.Planning.Decisions;
using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Members;

/// <summary>Says which volumes need a person: one that was replaced under a last copy, is another's, or is full.</summary>
internal static class VolumeFaults
{
    public static void Note(Draft draft)
    {
        if (!draft.Spec.StoreKeepsMap && (Foreign(draft) ?? Replaced(draft) ?? Full(draft)) is { } fault)
        {
            draft.Obstacles.Insert(0, fault);
        }
    }

    private static Finding? Foreign(Draft draft)
    {
        var members = draft.Members.ToDictionary(member => member.Name);
        var foreign = draft.Seen.Pods
            .Where(pod => pod.Report?.Holdings is not null)
            .Select(pod => members.GetValueOrDefault(pod.Name) ?? new(draft.Seen, -1, new(pod.Name), pod))
            .FirstOrDefault(member => member.VolumeIsForeign);
        if (foreign?.Pod!.Report!.Holdings is not { } holdings)
        {
            return null;
        }

        var whose = holdings.Founded == draft.Seen.Table?.Founded ? holdings.Member : $"{holdings.Member} in another ring";
        var slots = Wording.SlotCount(holdings.Slots);
        return new("ForeignVolume", $"{foreign.Name}'s volume holds {slots} of {whose}, so it serves nothing and is left "
            + "untouched. Give the pod its own volume or an empty one, or let the ring overwrite this one with "
            + $"{Wording.GiveUp(foreign.GiveUpToken)}.");
    }

    private static Finding? Replaced(Draft draft)
    {
        if (draft.Members.Find(member => member is { VolumeSwapped: true, LostData: false, Copies: > 0 }) is not { } member)
        {
            return null;
        }

        var slots = SlotRange.Brief(draft.VnodesOf(member).Select(draft.SlotsOf));
        return new("VolumeReplaced", $"{member.Name} has come back on another volume, and no live member has slots "
            + $"{slots}. Bind its claim to {member.Entry.Volume ?? "the old volume"} again, "
            + $"or serve what the new one holds with {Wording.GiveUp(member.GiveUpToken)}. If every volume was restored from one "
            + "backup, delete and re-create the ShardRing to adopt them.");
    }

    private static Finding? Full(Draft draft) => draft.Members.Find(member => member.VolumeFull) switch
    {
        null => null,
        { Entry.Filled: { Still: false } filled } member => new("VolumeFull", $"{member.Name}'s volume has filled up "
            + $"{filled.Times} times, so it is given nothing until {FullVolumes.BackoffEnd(filled):u}. "
            + "Expand it, and delete the pod to end the wait."),
        var member => new("VolumeFull", $"{member.Name}'s volume is full or failing, so it is given nothing"
            + $"{(draft.Spec.HasReplicas ? " and its replicas take over" : "")}. Expand it or free some space. "
            + member.TrustedReport?.VolumeError),
    };
}
