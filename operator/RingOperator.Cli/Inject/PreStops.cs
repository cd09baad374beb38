using System.Text;
using System.Text.RegularExpressions;
using RingOperator.Sidecar;

namespace RingOperator.Cli;

/// <summary>Keeps the pod's containers running until the sidecar has moved the data away. The app may need any of them.</summary>
internal static partial class PreStops
{
    private const string Route = "/drained";
    private const string SidecarProgram = "/app/RingOperator.Sidecar";

    public static void Ensure(AppWorkload workload, AppContainer app, int adminPort, bool replace, Remarks remarks)
    {
        foreach (var container in workload.Containers)
        {
            var (hook, name) = (container["lifecycle"]["preStop"], AppContainer.NameOf(container));
            var json = Encoding.UTF8.GetString(hook.Node?.ToJson() ?? []);
            if (json.Contains(Route, StringComparison.Ordinal))
            {
                continue;
            }

            // A sleep waits for Services to stop sending, and so does the route.
            var sleeps = hook["sleep"].Exists || Sleep.IsMatch(string.Join(' ', hook["exec"]["command"].Texts));
            if (hook.Node?.Fields is not { Count: > 0 })
            {
                remarks.Added($"a preStop hook in container {name}");
            }
            else if (sleeps || (replace && name == app.Name))
            {
                remarks.Changed($"The preStop hook of container {name} waits for the drain, in place of {json}.");
            }
            else if (name == app.Name && workload.Sidecar is null)
            {
                throw hook.Error($"Container {name} has a preStop hook, and must not stop before its data has moved. Have it "
                    + $"fetch http://127.0.0.1:{adminPort}{Route} first, or drop it with --replace-prestop.");
            }
            else
            {
                remarks.Warn($"Container {name} keeps its own preStop hook, and so may stop before the data has moved. If the "
                    + $"handoff needs it, have the hook fetch http://127.0.0.1:{adminPort}{Route} first.");
                continue;
            }

            // A port's name means nothing outside its own container.
            hook.Set($"httpGet: {{path: {Route}, port: {adminPort}}}");
        }
    }

    /// <summary>The hook that starts a native sidecar's drain, in YAML.</summary>
    public static string OfNative(string? replicasPort) => $"exec: {{command: [{SidecarProgram}, {PreStop.Command}"
        + (replicasPort is null || replicasPort == $"{new SidecarPorts().Replicas}"
            ? ""
            : $", {YamlWriter.Quote($"--replicas-port={replicasPort}")}")
        + "]}";

    /// <summary>For a sidecar that the pod has already.</summary>
    public static void EnsureNative(Part sidecar, Remarks remarks)
    {
        var hook = sidecar["lifecycle"]["preStop"];
        if (sidecar["restartPolicy"].Text == "Always" && hook.Node?.Fields is not { Count: > 0 })
        {
            hook.Set(OfNative(AppWorkload.Flag(sidecar, "--replicas-port").LastOrDefault()));
            remarks.Added($"a preStop hook in container {AppContainer.NameOf(sidecar)}");
        }
    }

    [GeneratedRegex(@"\A((/usr)?(/bin/)?(ba)?sh -c )?(/usr)?(/bin/)?sleep [0-9.]+s?\s*\z")]
    private static partial Regex Sleep { get; }
}
