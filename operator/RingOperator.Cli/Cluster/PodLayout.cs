using System.Text.Json;
using RingOperator.Controller;
using RingOperator.Routing;

namespace RingOperator.Cli;

/// <summary>Tells the sidecar from the app in the spec of a pod or of a template.</summary>
internal sealed class PodLayout
{
    public PodLayout(JsonElement spec)
    {
        Spec = spec;

        // A pod may also have routers for other rings, and those have no --app.
        var all = spec.Items("containers").Concat(spec.Items("initContainers")).ToList();
        var index = all.FindIndex(container => FlagOf(container, "--ring") is not null && FlagOf(container, "--app") is not null);
        index = index >= 0 ? index : all.FindIndex(container => AdminPortOf(container) is not null);
        index = index >= 0 ? index : all.FindIndex(container => FlagOf(container, "--ring") is not null);
        Sidecar = index >= 0 ? all[index] : default;
        Apps = [.. spec.Items("containers").Where((_, at) => at != index)];
        var isInit = index >= spec.Items("containers").Count();
        SidecarIsNative = isInit && Sidecar.Text("restartPolicy") == "Always";
        SidecarBlocksStart = isInit && !SidecarIsNative;
    }

    public JsonElement Spec { get; }

    /// <summary>Undefined if there is none.</summary>
    public JsonElement Sidecar { get; }

    public bool SidecarIsNative { get; }

    /// <summary>The sidecar is an init container, but not a native sidecar.</summary>
    public bool SidecarBlocksStart { get; }

    /// <summary>The other containers, of which one is the app.</summary>
    public IReadOnlyList<JsonElement> Apps { get; }

    public string? SidecarName => Sidecar.Text("name");

    public string Account => Spec.Text("serviceAccountName") ?? "default";

    /// <summary>Where the operator asks.</summary>
    public long AdminPort => AdminPortOf(Sidecar) ?? SidecarApi.AdminPort;

    /// <summary>The value of one of the sidecar's flags.</summary>
    public string? Flag(string name) => FlagOf(Sidecar, name);

    private static long? AdminPortOf(JsonElement container) =>
        container.Items("ports").FirstOrDefault(port => port.Text("name") == SidecarApi.AdminPortName).Number("containerPort");

    private static string? FlagOf(JsonElement container, string name)
    {
        var words = container.Items("command").Concat(container.Items("args")).Select(word => word.GetString() ?? "").ToList();
        var at = words.FindIndex(word => word.Split('=')[0] == name);
        return at < 0 ? null : words[at] == name ? words.ElementAtOrDefault(at + 1) : words[at][(name.Length + 1)..];
    }
}
