using System.Text.Json;
using RingOperator.Cli.Output;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Injection;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks that the workload's pod template has the sidecar, and all that a handoff needs around it.</summary>
internal sealed class TemplateChecks(RingSnapshot ring, RingSpec spec, PodLayout pod)
{
    private static readonly (string Variable, string Flag, string Field)[] Identity =
        [("POD_NAME", "--pod-name", "name"), ("POD_NAMESPACE", "--namespace", "namespace"), ("POD_UID", "--pod-uid", "uid")];

    private string Container => $"container {pod.SidecarName} of {spec.WorkloadRef}";

    public IEnumerable<Problem> Run()
    {
        if (pod.Sidecar.Exists())
        {
            return spec.Stateful
                ? [.. Start(), .. Flags(), .. PreStop(), .. NativePreStop(), .. Readiness(), .. Journal()]
                : [.. Start(), .. pod.HasSessions ? PreStop() : []];
        }

        return !spec.Stateful ? [] :
        [
            Problem.Error("SidecarMissing", $"{spec.WorkloadRef} has no ring sidecar, so its pods cannot become members.",
                $"Add it to the manifests with `{ring.Hints.Program} inject -f FILE`. "
                + "If the app has no state to carry, set spec.handoff.driver to None."),
        ];
    }

    private IEnumerable<Problem> Start()
    {
        if (pod.SidecarBlocksStart)
        {
            yield return Problem.Error("SidecarBlocksStart",
                $"The {Container} is an init container without restartPolicy Always, so the app never starts.",
                "Set restartPolicy: Always on it. Kubernetes before 1.29 drops that field; there, move it to containers.");
        }
    }

    private IEnumerable<Problem> Flags()
    {
        // What a variable or a wrapper supplies cannot be judged from here.
        if (pod.Flag("--ring") is not { } named || named.Contains("$(", StringComparison.Ordinal))
        {
            yield break;
        }

        if (named != ring.Key.Name)
        {
            yield return Problem.Error("WrongRing", $"The {Container} serves the ring {named}.",
                $"Give it --ring={ring.Key.Name}.");
        }

        if (spec.Handoff.Driver == HandoffDriver.Redis && pod.Flag("--redis") is null)
        {
            yield return Problem.Error("WrongDriver", $"The {Container} has no --redis, and the ring's driver is Redis.",
                "Give it Redis's port, such as --redis=6379, and no --app.");
        }
        else if (!spec.StoreKeepsMap && pod.Flag("--app") is null)
        {
            yield return Problem.Error("SidecarOnlyRoutes", $"The {Container} has no --app, so it is a router and owns nothing.",
                "Give it the app's address, such as --app=http://127.0.0.1:8080.");
        }

        var set = pod.Sidecar.Items("env").Select(variable => variable.Text("name")).ToList();
        foreach (var (variable, _, field) in Identity.Where(each => !set.Contains(each.Variable) && pod.Flag(each.Flag) is null))
        {
            yield return Problem.Error("PodIdentityMissing", $"The {Container} lacks {variable}, and will not start.",
                $"Add to its env: {{name: {variable}, valueFrom: {{fieldRef: {{fieldPath: metadata.{field}}}}}}}");
        }

        if (pod.Flag("--table-file") is not null)
        {
            yield return Problem.Error("TableFromFile",
                $"The {Container} reads its table from a mount, which the kubelet stops refreshing once the pod terminates.",
                "Remove --table-file, so that it watches the API.");
        }
    }

    private IEnumerable<Problem> PreStop()
    {
        if (!pod.Apps.Any(app => WaitsForDrain(app.At("lifecycle", "preStop"))))
        {
            var toCome = spec.HoldsData ? "its data moves" : spec.Stateful ? "it is told to save" : "its sessions are over";
            yield return new(spec.Stateful ? Severity.Error : Severity.Warning, "PreStopMissing",
                $"No container of {spec.WorkloadRef} waits for the drain, so a deleted pod's app stops before {toCome}.",
                $"Give the app's container lifecycle: {{preStop: {{httpGet: {{path: /drained, port: {pod.AdminPort}}}}}}}. "
                + "The port must be a number: a name is looked up in that container alone.");
        }
    }

    private IEnumerable<Problem> NativePreStop()
    {
        var port = pod.Flag("--replicas-port");
        if (pod.SidecarIsNative && (!StartsDrain(pod.Sidecar.At("lifecycle", "preStop"), port) || spec.StoreKeepsMap))
        {
            yield return Problem.Warning("NativePreStopMissing",
                $"The {Container} is a native sidecar, and nothing tells it to drain when its node shuts down.",
                spec.StoreKeepsMap
                    ? "Move it to containers: beside Redis it has no port for a preStop hook to call."
                    : $"Give it lifecycle: {{preStop: {{exec: {{command: [{NativeCommand(port)}]}}}}}}.");
        }
    }

    private IEnumerable<Problem> Readiness()
    {
        if (pod.Sidecar.Text("readinessProbe", "httpGet", "path") != "/readyz")
        {
            yield return Problem.Warning("ReadinessProbeMissing",
                $"The {Container} is not probed at /readyz, so pods count as ready before they can serve"
                + (spec.WorkloadRef.Kind == WorkloadKind.Deployment ? ", and a scale-down never ends." : "."),
                $"Give it readinessProbe: {{httpGet: {{path: /readyz, port: {pod.AdminPort}}}}}.");
        }
    }

    private IEnumerable<Problem> Journal()
    {
        if (spec.StoreKeepsMap)
        {
            yield break;
        }

        var folder = pod.Flag("--state-dir") ?? SidecarDefaults.StateDir;
        var mount = pod.Sidecar.Items("volumeMounts").Where(mount => Holds(mount, folder))
            .OrderBy(mount => mount.Text("mountPath")!.Length).LastOrDefault();
        var persistent = spec.Storage == Storage.Persistent;
        var remedy = persistent ? $"Mount a subPath of the data volume at {folder}." : $"Mount an emptyDir at {folder}.";
        if (!mount.Exists())
        {
            var forgotten = spec.StateIsExternal ? "which slots its app holds" : "handoffs under way";
            yield return Problem.Error("JournalVolumeMissing",
                $"The {Container} has no volume at {folder}, so a restart makes it forget {forgotten}.", remedy);
        }
        else if (persistent && pod.Spec.Items("volumes").Any(volume =>
            volume.Text("name") == mount.Text("name") && !OutlivesPod(volume)))
        {
            yield return Problem.Warning("JournalNotPersistent",
                "The data outlives a pod and the sidecar's journal does not. The ring cannot then tell what a volume holds "
                + "after a reinstall or a restore, and replacing pods can leave a move in doubt.",
                remedy);
        }
    }

    private bool WaitsForDrain(JsonElement hook) =>
        (hook.Text("httpGet", "path") == SidecarApi.DrainedPath && $"{hook.At("httpGet", "port")}" == $"{pod.AdminPort}")
        || hook.Items("exec", "command").Any(word => $"{word}".Contains(SidecarApi.DrainedPath, StringComparison.Ordinal));

    private static bool StartsDrain(JsonElement hook, string? replicasPort)
    {
        var words = hook.Items("exec", "command").SelectMany(word => $"{word}".Split(' ', '=')).ToList();
        var usual = $"{SidecarApi.ReplicasPort}";
        var called = words.SkipWhile(word => word != "--replicas-port").ElementAtOrDefault(1) ?? usual;
        return words.Contains(SidecarApi.PreStopCommand) && called == (replicasPort ?? usual);
    }

    private static string NativeCommand(string? replicasPort) =>
        string.Join(", ", PreStops.NativeCommand(replicasPort).Select(word => word is ['-', ..] ? YamlOutput.Quote(word) : word));

    private static bool OutlivesPod(JsonElement volume) => !volume.At("emptyDir").Exists() && !volume.At("ephemeral").Exists();

    private static bool Holds(JsonElement mount, string folder) =>
        mount.Text("mountPath") is { } path && $"{folder}/".StartsWith($"{path.TrimEnd('/')}/", StringComparison.Ordinal);
}
