using RingOperator.Routing;

namespace RingOperator.Injection;

/// <summary>What a member's pod needs. Each rule adds only what is missing, so a pod that has it all gets no edit.</summary>
internal static class MemberRules
{
    /// <exception cref="InjectionException">Something that the pod has is in the way.</exception>
    public static PodPatch PatchFor(MemberPod pod, AppContainer app, PodContext context, MemberSettings settings)
    {
        if (context.Driver != HandoffDriver.None && (settings.SessionIdle ?? settings.SessionDrain) is not null)
        {
            throw pod.Spec.Error($"{settings.Names.SessionIdle} and {settings.Names.SessionDrain} are for the driver None. "
                + $"Under {context.Driver} a session moves with its slot.");
        }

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
        GracePeriod.Ensure(pod, context, settings, patch);
        Spread.Ensure(pod, context, patch);
        return ports.Admin;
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
