using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using RingOperator.Routing.Reports;

namespace RingOperator.Injection;

/// <summary>Keeps the pod's containers running until its slots have moved away. The app may need any of them.</summary>
internal static partial class PreStops
{
    private const string SidecarProgram = "/app/RingOperator.Sidecar";

    [GeneratedRegex(@"\A((/usr)?(/bin/)?(ba)?sh -c )?(/usr)?(/bin/)?sleep [0-9.]+s?\s*\z")]
    private static partial Regex Sleep { get; }

    public static void Ensure(MemberPod pod, AppContainer app, int adminPort, MemberSettings settings, PodPatch patch)
    {
        var url = $"http://127.0.0.1:{adminPort}{SidecarApi.DrainedPath}";
        foreach (var container in pod.OwnContainers.Where(container => !WaitsForDrain(container.PreStop)))
        {
            var (hook, name) = (container.PreStop, container.Name);
            var isApp = name == app.Name;
            if (!container.HasPreStop)
            {
                patch.Add(Remark.Added($"a preStop hook in container {name}"));
            }
            else if (OnlySleeps(hook) || (isApp && settings.ReplacePreStop))
            {
                patch.Add(Remark.Changed($"The preStop hook of container {name} waits for the drain, in place of {hook.Json}."));
            }
            else if (isApp && pod.Sidecar is null)
            {
                throw hook.Error($"Container {name} has a preStop hook, and must not stop before its slots have moved. Have it "
                    + $"fetch {url} first, or drop it with {settings.Names.ReplacePreStop}.");
            }
            else
            {
                patch.Add(Remark.Warning($"Container {name} keeps its own preStop hook, and so may stop before the slots have "
                    + $"moved. If the handoff needs it, have the hook fetch {url} first."));
                continue;
            }

            // A port's name means nothing outside its own container.
            var request = new JsonObject { ["path"] = SidecarApi.DrainedPath, ["port"] = adminPort };
            patch.Set(hook, new JsonObject { ["httpGet"] = request });
        }
    }

    /// <summary>For a sidecar that the pod has already.</summary>
    public static void EnsureNative(PodContainer sidecar, PodPatch patch)
    {
        if (sidecar.IsNativeSidecar && !sidecar.HasPreStop)
        {
            patch.Set(sidecar.PreStop, NativeHook(sidecar.Flag("--replicas-port").LastOrDefault()));
            patch.Add(Remark.Added($"a preStop hook in container {sidecar.Name}"));
        }
    }

    /// <summary>The hook that starts a native sidecar's drain.</summary>
    public static JsonObject NativeHook(string? replicasPort) =>
        new() { ["exec"] = new JsonObject { ["command"] = new JsonArray([.. NativeCommand(replicasPort)]) } };

    /// <param name="replicasPort">The sidecar's <c>--replicas-port</c>, if it has that flag.</param>
    public static string[] NativeCommand(string? replicasPort) =>
        replicasPort is null || replicasPort == $"{SidecarApi.ReplicasPort}"
            ? [SidecarProgram, SidecarApi.PreStopCommand]
            : [SidecarProgram, SidecarApi.PreStopCommand, $"--replicas-port={replicasPort}"];

    private static bool WaitsForDrain(PodField hook) => $"{hook.Json}".Contains(SidecarApi.DrainedPath, StringComparison.Ordinal);

    /// <summary>Such a hook can go: a sleep waits for Services to stop sending, and so does the wait for the drain.</summary>
    private static bool OnlySleeps(PodField hook) =>
        hook["sleep"].Exists || Sleep.IsMatch(string.Join(' ', hook["exec"]["command"].Texts));
}
