using System.Text.Json;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Spec;
using RingOperator.Routing.Reports;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks the Services that select the ring's pods.</summary>
internal static class ServiceChecks
{
    public static readonly ApiKind Service = new("v1", "Service", "services");

    public static async Task<List<Problem>> RunAsync(RingSnapshot ring, RingSpec spec, PodLayout pod)
    {
        if (!spec.Stateful)
        {
            return [];
        }

        var labels = Labels.Of(ring.WorkloadJson.At("spec", "template"));
        var services = await ring.TryAsync("the Services", ring.Cluster.ListAsync(Service, ring.Key.Namespace)) ?? [];
        return [.. services.Where(service => Selects(service, labels)).SelectMany(service => Check(service, spec, pod))];
    }

    private static IEnumerable<Problem> Check(JsonElement service, RingSpec spec, PodLayout pod)
    {
        var (name, proxy) = (service.Text("metadata", "name"), pod.Flag("--proxy-port") ?? $"{SidecarApi.ProxyPort}");
        var targets = service.Items("spec", "ports")
            .Select(port => $"{(port.At("targetPort").Exists() ? port.At("targetPort") : port.At("port"))}").ToList();
        if (targets.Exists(target => IsTheApps(target, pod)))
        {
            yield return Problem.Error("ServiceBypassesSidecar",
                $"Service {name} sends requests to the app, whoever owns their keys.",
                $"Set its targetPort to the sidecar's proxy port, {proxy}.");
        }

        var isSetUpAsWorker = spec.StateIsExternal && pod.Flag("--app") is not null
            && (pod.Flag("--key") ?? pod.Flag("--keyless")) is null;
        if (isSetUpAsWorker && targets.Exists(target => target == proxy || target == SidecarApi.ProxyPortName))
        {
            yield return Problem.Warning("KeyMissing",
                $"Service {name} leads to sidecars that have no --key, and so refuse every request.",
                "Tell them where a request's key is, such as --key=path:/rooms/{key}. An app that takes none needs no Service.");
        }
    }

    private static bool Selects(JsonElement service, Labels labels) =>
        service.Fields("spec", "selector").ToList() is [_, ..] terms
        && terms.TrueForAll(term => labels[term.Name] == term.Value.GetString());

    private static bool IsTheApps(string target, PodLayout pod)
    {
        var named = pod.Apps.SelectMany(app => app.Items("ports")).FirstOrDefault(each => each.Text("name") == target);
        return new[] { pod.Flag("--app"), pod.Flag("--app-http2") }.Any(address =>
            Uri.TryCreate(address, UriKind.Absolute, out var app)
            && (target == $"{app.Port}" || named.Number("containerPort") == app.Port));
    }
}
