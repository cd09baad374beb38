using System.Text.Json.Nodes;
using RingOperator.Routing;
using RingOperator.Routing.Durations;
using RingOperator.Routing.Reports;

namespace RingOperator.Injection;

/// <summary>The sidecar for a pod that has none.</summary>
internal sealed class SidecarContainer(
    MemberPod pod, AppContainer app, FreePorts ports, PodContext context, MemberSettings settings)
{
    /// <summary>The user and group of the sidecar's image.</summary>
    public const int User = 1654;

    public static string DefaultImage { get; } =
        $"localhost/ring-sidecar:{typeof(SidecarContainer).Assembly.GetName().Version!.ToString(3)}";

    private string Name => pod.AllContainers.Any(container => container["name"].Text == "ring") ? "ring-sidecar" : "ring";

    private string[] Keys => settings.Keys is [_, ..] || settings.TakesNoRequests(context) ? settings.Keys
        : context.Driver == HandoffDriver.None ? ["issued-cookie:ring-session"]
        : ["header:X-Key", "path:/*/{key}"];

    private string[] Args =>
    [
        $"--ring={context.Ring}",
        $"--app=http://127.0.0.1:{app.Port}",
        .. app.Http2Port is { } http2 ? [$"--app-http2=http://127.0.0.1:{http2}"] : Array.Empty<string>(),
        .. Keys.Select(key => $"--key={key}"),
        .. settings.Keyless.Select(prefix => $"--keyless={prefix}"),
        .. DurationFlag("--session-idle", settings.SessionIdle),
        .. DurationFlag("--session-drain", settings.SessionDrain),
        .. ports.Flags,
    ];

    public void AddTo(PodPatch patch)
    {
        if (settings.Keys is [])
        {
            var choice = Keys is []
                ? "The app takes no requests, as no Service here leads to it"
                : $"A request's key is at {string.Join(", or else ", Keys)}";
            patch.Add(Remark.Assumed(choice, settings.Names.Keys));
        }

        if (settings.Image is null)
        {
            patch.Add(Remark.Assumed($"The sidecar's image is {DefaultImage}", settings.Names.Image));
        }

        List<JsonNode> mounts = [JournalVolume.Mount(context)];
        if (PodAccount.WithholdsToken(pod, context))
        {
            PodAccount.EnsureTokenVolume(pod, patch);
            mounts.Add(PodAccount.TokenMount());
        }

        patch.Append(pod.Spec[settings.Native ? "initContainers" : "containers"], ToJson(mounts));
        patch.Add(Remark.Added($"the sidecar, as {(settings.Native ? "init container" : "container")} {Name}"));
    }

    private static string[] DurationFlag(string flag, TimeSpan? time) =>
        time is { } given ? [$"{flag}={GoDuration.Format(given)}"] : [];

    private static JsonObject FromMetadata(string variable, string field) => new()
    {
        ["name"] = variable,
        ["valueFrom"] = new JsonObject { ["fieldRef"] = new JsonObject { ["fieldPath"] = $"metadata.{field}" } },
    };

    private static JsonObject Port(string name, int number) => new() { ["name"] = name, ["containerPort"] = number };

    private static JsonObject AdminGet(string path) => new() { ["path"] = path, ["port"] = SidecarApi.AdminPortName };

    private static JsonObject WithoutNulls(JsonObject json)
    {
        foreach (var (name, _) in json.Where(field => field.Value is null).ToList())
        {
            json.Remove(name);
        }

        return json;
    }

    private JsonObject ToJson(List<JsonNode> mounts) => WithoutNulls(new()
    {
        ["name"] = Name,
        ["image"] = settings.Image ?? DefaultImage,
        ["restartPolicy"] = settings.Native ? "Always" : null,
        ["args"] = new JsonArray([.. Args]),
        ["env"] = new JsonArray(
            FromMetadata("POD_NAME", "name"), FromMetadata("POD_NAMESPACE", "namespace"), FromMetadata("POD_UID", "uid")),
        ["ports"] = new JsonArray(
            Port(SidecarApi.PeerPortName, ports.Peer),
            Port(SidecarApi.AdminPortName, ports.Admin),
            Port(SidecarApi.ProxyPortName, ports.Proxy)),
        ["lifecycle"] = settings.Native ? new JsonObject { ["preStop"] = PreStops.NativeHook($"{ports.Replicas}") } : null,
        ["readinessProbe"] = new JsonObject { ["httpGet"] = AdminGet("/readyz"), ["periodSeconds"] = 2, ["timeoutSeconds"] = 5 },
        ["livenessProbe"] = new JsonObject { ["httpGet"] = AdminGet("/healthz"), ["timeoutSeconds"] = 5 },
        ["volumeMounts"] = new JsonArray([.. mounts]),
        ["resources"] = new JsonObject
        {
            ["requests"] = new JsonObject { ["cpu"] = "50m", ["memory"] = "64Mi" },
            ["limits"] = new JsonObject { ["memory"] = "256Mi" },
        },
        ["securityContext"] = SecurityContext(pod.Spec["securityContext"]),
    });

    private static JsonObject SecurityContext(PodField inherited) => WithoutNulls(new()
    {
        ["runAsUser"] = inherited["runAsUser"].Number == 0 ? (int?)User : null,
        ["runAsNonRoot"] = true,
        ["allowPrivilegeEscalation"] = false,
        ["readOnlyRootFilesystem"] = true,
        ["capabilities"] = new JsonObject { ["drop"] = new JsonArray("ALL") },
        ["seccompProfile"] = inherited["seccompProfile"].Exists ? null : new JsonObject { ["type"] = "RuntimeDefault" },
    });
}
