using System.Text.Json;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing.Reports;

namespace RingOperator.Controller.Observing;

/// <summary>Finds what a pod's sidecar keeps its journal on.</summary>
internal static class JournalMount
{
    private const string DefaultStateDir = SidecarDefaults.StateDir;

    /// <summary>Whether that is a claim. A generic ephemeral volume does not count, since it ends with its pod.</summary>
    public static bool IsOnClaim(JsonElement podSpec, List<JsonElement> containers)
    {
        var sidecar = containers.Where(HasAdminPort).Concat(containers.Where(each => Flag(each, "--ring") is not null))
            .FirstOrDefault();
        var folder = AsFolder(Flag(sidecar, "--state-dir") ?? DefaultStateDir);
        var innermost = sidecar.Items("volumeMounts")
            .Select(mount => (Volume: mount.Text("name"), Folder: AsFolder(mount.Text("mountPath") ?? "")))
            .Where(mount => folder.StartsWith(mount.Folder, StringComparison.Ordinal))
            .OrderBy(mount => mount.Folder.Length)
            .LastOrDefault();
        return podSpec.Items("volumes")
            .Any(volume => volume.Text("name") == innermost.Volume && volume.At("persistentVolumeClaim").Exists());
    }

    private static bool HasAdminPort(JsonElement container) =>
        container.Items("ports").Any(port => port.Text("name") == SidecarApi.AdminPortName);

    private static string AsFolder(string path) => $"{path.TrimEnd('/')}/";

    private static string? Flag(JsonElement container, string name) => container.Items("command").Concat(container.Items("args"))
        .SelectMany(word => (word.GetString() ?? "").Split('=', 2))
        .SkipWhile(word => word != name)
        .ElementAtOrDefault(1);
}
