using System.Text.Json;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing.Reports;

namespace RingOperator.Controller.Observing;

/// <summary>Finds the sidecar among a pod's containers, by its admin port or else by its flags.</summary>
internal static class SidecarContainer
{
    public static JsonElement Among(List<JsonElement> containers) =>
        containers.Where(HasAdminPort).Concat(containers.Where(each => Flag(each, "--ring") is not null)).FirstOrDefault();

    public static string? Flag(JsonElement container, string name) => container.Items("command").Concat(container.Items("args"))
        .SelectMany(word => (word.GetString() ?? "").Split('=', 2))
        .SkipWhile(word => word != name)
        .ElementAtOrDefault(1);

    private static bool HasAdminPort(JsonElement container) =>
        container.Items("ports").Any(port => port.Text("name") == SidecarApi.AdminPortName);
}
