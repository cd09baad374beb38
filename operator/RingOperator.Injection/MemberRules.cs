namespace RingOperator.Injection;

/// <summary>What a member's pod needs. Each rule adds only what is missing, so a pod that has it all gets no edit.</summary>
internal static class MemberRules
{
    private const int GraceSeconds = 120;

    /// <exception cref="InjectionException">Something that the pod has is in the way.</exception>
    public static PodPatch PatchFor(MemberPod pod, AppContainer app, PodContext context, MemberSettings settings)
    {
        var patch = new PodPatch();
        var adminPort = pod.Sidecar is { } sidecar
            ? ExistingSidecar.Keep(sidecar, context.Ring, settings, patch)
            : AddSidecar(pod, app, context, settings, patch);
        PreStops.Ensure(pod, app, adminPort, settings, patch);
        EnsureLabel(pod, context.Ring, patch);
        return patch;
    }

    /// <summary>Returns the sidecar's admin port.</summary>
    private static int AddSidecar(MemberPod pod, AppContainer app, PodContext context, MemberSettings settings, PodPatch patch)
    {
        var ports = FreePorts.Choose(pod, app, patch);
        new SidecarContainer(pod, app, ports, context, settings).AddTo(patch);
        JournalVolume.Ensure(pod, context, patch);
        EnsureGracePeriod(pod, patch);
        Spread.Ensure(pod, context, patch);
        return ports.Admin;
    }

    private static void EnsureGracePeriod(MemberPod pod, PodPatch patch)
    {
        var grace = pod.Spec["terminationGracePeriodSeconds"];
        if (!grace.Exists || grace.Number < GraceSeconds)
        {
            var before = grace.Exists ? $"{grace.Number}" : "the default 30";
            patch.Set(grace, GraceSeconds);
            patch.Add(Remark.Changed($"terminationGracePeriodSeconds is {GraceSeconds} in place of {before}: "
                + "it is all the time that a pod has to hand over its data if it is deleted by hand."));
        }
    }

    private static void EnsureLabel(MemberPod pod, string ring, PodPatch patch)
    {
        var label = pod.Metadata["labels"][MemberPod.RingLabel];
        if (label.Text != ring)
        {
            patch.Set(label, ring);
            patch.Add(Remark.Added($"the label {MemberPod.RingLabel} on the pods"));
        }
    }
}
