using RingOperator.Routing;
using RingOperator.Routing.Durations;
using RingOperator.Routing.Reports;

namespace RingOperator.Injection;

/// <summary>Gives a deleted pod time for all that its sidecar may wait for. A pod that is done sooner goes sooner.</summary>
internal static class GracePeriod
{
    private const int LeastSeconds = 120;

    /// <summary>For the moves themselves, in which the app saves, and for the sidecar's timeouts.</summary>
    private static readonly TimeSpan AfterMaxWait = TimeSpan.FromMinutes(1);

    /// <summary>For the sidecar to linger, and for the last requests to end.</summary>
    private static readonly TimeSpan AfterSessions = TimeSpan.FromSeconds(30);

    public static void Ensure(MemberPod pod, PodContext context, MemberSettings settings, PodPatch patch)
    {
        var (needed, purpose) = NeedOf(context, settings.SessionDrain ?? SidecarDefaults.SessionDrain);
        var seconds = Math.Max(LeastSeconds, (int)Math.Ceiling(needed.TotalSeconds));
        var grace = pod.Spec["terminationGracePeriodSeconds"];
        if (!grace.Exists || grace.Number < seconds)
        {
            var before = grace.Exists ? $"{grace.Number}" : "the default 30";
            patch.Set(grace, seconds);
            patch.Add(Remark.Changed($"terminationGracePeriodSeconds is {seconds} in place of {before}: "
                + $"it is all the time that a pod has {purpose}."));
        }
    }

    private static (TimeSpan Needed, string Purpose) NeedOf(PodContext context, TimeSpan sessionDrain) => context.Driver switch
    {
        HandoffDriver.External => (
            context.MaxWait + AfterMaxWait,
            $"to release its slots if it is deleted by hand, and a busy app may take {GoDuration.Format(context.MaxWait)}"),
        HandoffDriver.None => (
            sessionDrain + AfterSessions, $"to see its sessions out, which may take {GoDuration.Format(sessionDrain)}"),
        _ => (TimeSpan.Zero, "to hand over its data if it is deleted by hand"),
    };
}
