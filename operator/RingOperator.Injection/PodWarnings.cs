namespace RingOperator.Injection;

/// <summary>What may keep a pod from working behind its sidecar, and is for the user to decide.</summary>
internal static class PodWarnings
{
    private static readonly string[] Probes = ["startupProbe", "readinessProbe", "livenessProbe"];

    public static IEnumerable<Remark> For(MemberPod pod, AppContainer app)
    {
        if (Array.FindAll(Probes, probe => CallsApp(app.Container[probe], app)) is [_, ..] probes)
        {
            yield return Remark.Warning(
                $"The app should listen on loopback only, and its {string.Join(" and ", probes)} will then fail. "
                + "Use exec probes or none; the sidecar's readiness probe covers the app.");
        }

        if (pod.Spec["hostNetwork"].Boolean == true)
        {
            yield return Remark.Warning(
                "With hostNetwork the sidecar's ports are the node's, and all on the node can call the app's hooks.");
        }
    }

    private static bool CallsApp(PodField probe, AppContainer app) =>
        probe.Fields.Select(handler => handler["port"]).Any(port => port.Exists && app.ServesAt(new(port.Number, port.Text)));
}
