using RingOperator.Cli.Commands.Inject.Editing;
using RingOperator.Injection;
using RingOperator.Routing.Reports;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>The Services that lead to the app, and must now lead to its sidecar.</summary>
internal static class ServiceRoutes
{
    /// <summary>Where the TCP ports of the workload's Services lead.</summary>
    public static List<TargetPort> Targets(AppWorkload workload) =>
        [.. workload.Services.SelectMany(RoutesOf).Select(route => route.Target)];

    public static void LeadToSidecar(AppWorkload workload, AppContainer app, List<Remark> remarks)
    {
        var proxy = ProxyPortOf(workload.Pod);
        var routed = workload.Pod.Sidecar is not null;
        foreach (var service in workload.Services)
        {
            var sharer = OtherWorkloadBehind(service, workload);
            foreach (var (port, target) in RoutesOf(service).Where(route => app.ServesAt(route.Target)))
            {
                if (sharer is not null)
                {
                    remarks.Add(Remark.Warning($"{service.Title} is left as it is, since it also selects the pods of "
                        + $"{sharer.Title}. Its requests pass the sidecar by until its targetPort is {proxy}."));
                    continue;
                }

                port["targetPort"].Set(proxy);
                routed = true;
                remarks.Add(
                    Remark.Changed($"{service.Title}: port {port["port"].Text} leads to {proxy} in place of {target.Text}."));
                if (service["spec"]["clusterIP"].Text == "None")
                {
                    remarks.Add(Remark.Warning($"{service.Title} is headless, so its clients connect to pods directly. They "
                        + $"must now use the sidecar's port {proxy}, which its SRV records give."));
                }
            }
        }

        if (!routed)
        {
            remarks.Add(
                Remark.Warning($"No Service here leads to the app's port. Clients need one whose targetPort is {proxy}."));
        }
    }

    private static IEnumerable<(Part Port, TargetPort Target)> RoutesOf(Part service) =>
        from port in service["spec"]["ports"].Items
        where port["protocol"].Text is null or "TCP"
        let target = port["targetPort"].Exists ? port["targetPort"] : port["port"]
        where target.Exists
        select (port, new TargetPort(target.Number, target.Text));

    /// <summary>A sidecar that was written by hand may have no name for its port.</summary>
    private static string ProxyPortOf(MemberPod pod) =>
        pod.Sidecar is { } sidecar && !sidecar["ports"].HasItemNamed(SidecarApi.ProxyPortName)
            ? sidecar.Flag("--proxy-port").LastOrDefault() ?? $"{SidecarApi.ProxyPort}"
            : SidecarApi.ProxyPortName;

    private static Part? OtherWorkloadBehind(Part service, AppWorkload workload) =>
        AppWorkload.Kinds.Append("DaemonSet").SelectMany(workload.Others)
            .FirstOrDefault(other => AppWorkload.Selects(service["spec"]["selector"], AppWorkload.LabelsOf(other)));
}
