using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>Says which volumes need a person: one that was replaced under a last copy, is another's, or is full.</summary>
internal static class VolumeFaults
{
    /// <summary>A volume that hovers at the brim for this long has filled up once.</summary>
    private static readonly TimeSpan Flicker = TimeSpan.FromMinutes(1);

    private static readonly TimeSpan FirstRest = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan Memory = TimeSpan.FromDays(1);

    /// <summary>
    /// A full member drops the copies that its replicas take over, which makes room, and would then be filled again. So from
    /// the second time on it is left empty for a while, each time twice as long.
    /// </summary>
    public static void MarkFull(Draft draft)
    {
        foreach (var member in draft.Members.Where(member => !member.Stopped))
        {
            var before = member.Entry.Filled is { } last && (last.Still || draft.Now < last.At + Memory) ? last : null;
            var full = member.Witness is { } report ? report.VolumeError is not null : before?.Still == true;
            var anew = full && (before is null || (!before.Still && draft.Now >= before.At + Flicker));
            var filled = anew ? new(draft.Now, (before?.Times ?? 0) + 1, Still: true)
                : before is null ? null
                : before with { Still = full };
            member.Entry = member.Entry with { Filled = filled };
            if (full || (member.HasReplicas && filled is { Times: > 1 } && !draft.Reached(RestsUntil(filled))))
            {
                member.MarkFull();
            }
        }
    }

    public static void Note(Draft draft)
    {
        if (!draft.Spec.StoreKeepsMap && (Foreign(draft) ?? Replaced(draft) ?? Full(draft)) is { } fault)
        {
            draft.Obstacles.Insert(0, fault);
        }
    }

    private static DateTimeOffset RestsUntil(Filling filled) => filled.At + (FirstRest * (1 << Math.Min(filled.Times - 2, 8)));

    private static Finding? Foreign(Draft draft)
    {
        var members = draft.Members.ToDictionary(member => member.Name);
        var foreign = draft.Seen.Pods
            .Where(pod => pod.Report?.Holdings is not null)
            .Select(pod => members.GetValueOrDefault(pod.Name) ?? new(draft.Seen, -1, new(pod.Name), pod))
            .FirstOrDefault(member => member.Foreign);
        if (foreign?.Pod!.Report!.Holdings is not { } holdings)
        {
            return null;
        }

        var whose = holdings.Founded == draft.Seen.Table?.Founded ? holdings.Member : $"{holdings.Member} in another ring";
        var slots = Wording.Count(Wording.CountSlots(holdings.Slots), "slot");
        return new("ForeignVolume", $"{foreign.Name}'s volume holds {slots} of {whose}, so it serves nothing and is left "
            + "untouched. Give the pod its own volume or an empty one, or let the ring overwrite this one with "
            + $"{Wording.GiveUp(foreign.GiveUpToken)}.");
    }

    private static Finding? Replaced(Draft draft)
    {
        if (draft.Members.Find(member => member is { Swapped: true, Empty: false, Copies: > 0 }) is not { } member)
        {
            return null;
        }

        var slots = SlotRange.Brief(draft.VnodesOf(member).Select(draft.SlotsOf));
        return new("VolumeReplaced", $"{member.Name} has come back on another volume, and no live member has slots "
            + $"{slots}. Bind its claim to {member.Entry.Volume ?? "the old volume"} again, "
            + $"or serve what the new one holds with {Wording.GiveUp(member.GiveUpToken)}. If every volume was restored from one "
            + "backup, delete and re-create the ShardRing to adopt them.");
    }

    private static Finding? Full(Draft draft) => draft.Members.Find(member => member.Full) switch
    {
        null => null,
        { Entry.Filled: { Still: false } filled } member => new("VolumeFull", $"{member.Name}'s volume has filled up "
            + $"{filled.Times} times, so it is given nothing until {RestsUntil(filled):u}. "
            + "Expand it, and delete the pod to end the wait."),
        var member => new("VolumeFull", $"{member.Name}'s volume is full or failing, so it is given nothing"
            + $"{(member.HasReplicas ? " and its replicas take over" : "")}. Expand it or free some space. "
            + member.Witness?.VolumeError),
    };
}
