using System.Text.Json;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing.Reports;

namespace RingOperator.Controller.Observing;

/// <summary>Finds what a pod's sidecar keeps its journal on.</summary>
internal static class JournalMount
{
    private const string DefaultStateDir = SidecarDefaults.StateDir;

    /// <summary>Whether that is a claim. A generic ephemeral volume does not count, since it ends with its pod.</summary>
    public static bool IsOnClaim(JsonElement podSpec, JsonElement sidecar)
    {
        var folder = AsFolder(SidecarContainer.Flag(sidecar, "--state-dir") ?? DefaultStateDir);
        var innermost = sidecar.Items("volumeMounts")
            .Select(mount => (Volume: mount.Text("name"), Folder: AsFolder(mount.Text("mountPath") ?? "")))
            .Where(mount => folder.StartsWith(mount.Folder, StringComparison.Ordinal))
            .OrderBy(mount => mount.Folder.Length)
            .LastOrDefault();
        return podSpec.Items("volumes")
            .Any(volume => volume.Text("name") == innermost.Volume && volume.At("persistentVolumeClaim").Exists());
    }

    private static string AsFolder(string path) => $"{path.TrimEnd('/')}/";
}
