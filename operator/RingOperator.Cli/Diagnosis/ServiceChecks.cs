using System.Text.Json;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks the Services that select the ring's pods.</summary>
internal static class ServiceChecks
{
    public static readonly ApiKind Service = new("v1", "Service", "services");

    public static async Task<List<Problem>> RunAsync(RingSnapshot ring, RingSpec spec, PodLayout pod)
    {
        if (spec.Handoff.Driver == HandoffDriver.None)
        {
            return [];
        }

        var labels = Labels.Of(ring.WorkloadJson.At("spec", "template"));
        var services = await ring.TryAsync("the Services", ring.Cluster.ListAsync(Service, ring.Key.Namespace)) ?? [];
        return
        [
            .. services
                .Where(service => Selects(service, labels) && service.Items("spec", "ports").Any(port => Bypasses(port, pod)))
                .Select(service => Problem.Error("ServiceBypassesSidecar",
                    $"Service {service.Text("metadata", "name")} sends requests to the app, whoever owns their keys.",
                    $"Set its targetPort to the sidecar's proxy port, {pod.Flag("--proxy-port") ?? $"{SidecarApi.ProxyPort}"}.")),
        ];
    }

    private static bool Selects(JsonElement service, Labels labels) =>
        service.Fields("spec", "selector").ToList() is [_, ..] terms
        && terms.TrueForAll(term => labels[term.Name] == term.Value.GetString());

    private static bool Bypasses(JsonElement port, PodLayout pod)
    {
        var target = $"{(port.At("targetPort").Exists() ? port.At("targetPort") : port.At("port"))}";
        var named = pod.Apps.SelectMany(app => app.Items("ports")).FirstOrDefault(each => each.Text("name") == target);
        return new[] { pod.Flag("--app"), pod.Flag("--app-http2") }.Any(address =>
            Uri.TryCreate(address, UriKind.Absolute, out var app)
            && (target == $"{app.Port}" || named.Number("containerPort") == app.Port));
    }
}
