using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Members;

/// <summary>
/// A full member drops the copies that its replicas take over, which makes room, and would then be filled again. So from
/// the second time on it is left empty for a while, each time twice as long.
/// </summary>
internal static class FullVolumes
{
    /// <summary>A volume that hovers at the brim for this long has filled up once.</summary>
    private static readonly TimeSpan Debounce = TimeSpan.FromMinutes(1);

    private static readonly TimeSpan FirstBackoff = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan ForgetAfter = TimeSpan.FromDays(1);

    public static void Mark(Draft draft)
    {
        foreach (var member in draft.Members.Where(member => !member.Stopped))
        {
            var filled = FillingOf(member, draft.Now);
            member.Entry = member.Entry with { Filled = filled };
            member.VolumeFull = filled is not null && (filled.Still || IsBackingOff(draft, filled));
        }
    }

    public static DateTimeOffset BackoffEnd(Filling filled) => filled.At + (FirstBackoff * (1 << Math.Min(filled.Times - 2, 8)));

    private static Filling? FillingOf(MemberFacts member, DateTimeOffset now)
    {
        var last = member.Entry.Filled is { } noted && (noted.Still || now < noted.At + ForgetAfter) ? noted : null;
        var full = member.TrustedReport is { } report ? report.VolumeError is not null : last?.Still == true;
        var sameFilling = last is not null && (last.Still || now < last.At + Debounce);
        return full && !sameFilling ? new(now, (last?.Times ?? 0) + 1, Still: true)
            : last is null ? null
            : last with { Still = full };
    }

    private static bool IsBackingOff(Draft draft, Filling filled) =>
        draft.Spec.HasReplicas && filled.Times > 1 && !draft.Timers.Set(BackoffEnd(filled)).Expired;
}
