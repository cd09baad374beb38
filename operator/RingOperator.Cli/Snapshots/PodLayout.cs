using System.Text.Json;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing.Durations;
using RingOperator.Routing.Reports;

namespace RingOperator.Cli.Snapshots;

/// <summary>Tells the sidecar from the app in the spec of a pod or of a template.</summary>
internal sealed class PodLayout(JsonElement spec)
{
    /// <summary>The surest sign first. A pod may also have routers for other rings, and those have no --app.</summary>
    private static readonly Predicate<JsonElement>[] SidecarSigns =
    [
        container => FlagOf(container, "--ring") is not null && FlagOf(container, "--app") is not null,
        container => AdminPortOf(container) is not null,
        container => FlagOf(container, "--ring") is not null,
    ];

    private readonly int _sidecarIndex =
        SidecarSigns.Select(sign => ContainersOf(spec).FindIndex(sign)).FirstOrDefault(at => at >= 0, -1);

    public JsonElement Spec => spec;

    /// <summary>Undefined if there is none.</summary>
    public JsonElement Sidecar => ContainersOf(spec).ElementAtOrDefault(_sidecarIndex);

    public bool SidecarIsNative => SidecarIsInit && Sidecar.Text("restartPolicy") == "Always";

    /// <summary>The sidecar is an init container, but not a native sidecar.</summary>
    public bool SidecarBlocksStart => SidecarIsInit && !SidecarIsNative;

    /// <summary>The other containers, of which one is the app.</summary>
    public IEnumerable<JsonElement> Apps => spec.Items("containers").Where((_, at) => at != _sidecarIndex);

    public string? SidecarName => Sidecar.Text("name");

    public string Account => Spec.Text("serviceAccountName") ?? "default";

    /// <summary>Where the operator asks.</summary>
    public long AdminPort => AdminPortOf(Sidecar) ?? SidecarApi.AdminPort;

    /// <summary>Whether the sidecar is set up for sessions, which it then keeps for a while when it is told to stop.</summary>
    public bool HasSessions => Flag("--session-drain") is not null
        || Sidecar.Items("args").Any(word => $"{word}".Contains("issued-cookie:", StringComparison.Ordinal));

    private bool SidecarIsInit => _sidecarIndex >= spec.Items("containers").Count();

    /// <summary>The value of one of the sidecar's flags.</summary>
    public string? Flag(string name) => FlagOf(Sidecar, name);

    /// <summary>The time that a flag gives, if it is there and can be read.</summary>
    public TimeSpan? Duration(string flag) => GoDuration.TryParse(Flag(flag), out var time) ? time : null;

    private static List<JsonElement> ContainersOf(JsonElement pod) =>
        [.. pod.Items("containers"), .. pod.Items("initContainers")];

    private static long? AdminPortOf(JsonElement container) =>
        container.Items("ports").FirstOrDefault(port => port.Text("name") == SidecarApi.AdminPortName).Number("containerPort");

    private static string? FlagOf(JsonElement container, string name)
    {
        var words = container.Items("command").Concat(container.Items("args")).Select(word => word.GetString() ?? "").ToList();
        var at = words.FindIndex(word => word.Split('=')[0] == name);
        return at < 0 ? null : words[at] == name ? words.ElementAtOrDefault(at + 1) : words[at][(name.Length + 1)..];
    }
}
