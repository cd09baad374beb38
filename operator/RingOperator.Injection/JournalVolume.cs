using System.Text.Json.Nodes;
using RingOperator.Routing.Reports;

namespace RingOperator.Injection;

/// <summary>Where the sidecar's journal is: beside the app's data if that outlives the pod, or else in an emptyDir.</summary>
internal static class JournalVolume
{
    private const string Name = "ring-state";
    private const string Folder = SidecarDefaults.StateDir;

    public static JsonObject Mount(PodContext context) => context.DataVolume is { } data
        ? new() { ["name"] = data, ["subPath"] = Name, ["mountPath"] = Folder }
        : new() { ["name"] = Name, ["mountPath"] = Folder };

    public static void Ensure(MemberPod pod, PodContext context, PodPatch patch)
    {
        if (context.DataVolume is { } data)
        {
            patch.Add(Remark.Added($"the sidecar's journal, as the folder {Name} on the volume {data}"));
            EnsureWritable(pod, patch);
        }
        else if (!pod.Spec["volumes"].HasItemNamed(Name))
        {
            patch.Append(pod.Spec["volumes"], new JsonObject { ["name"] = Name, ["emptyDir"] = new JsonObject() });
        }
    }

    private static void EnsureWritable(MemberPod pod, PodPatch patch)
    {
        var group = pod.Spec["securityContext"]["fsGroup"];
        if (!group.Exists)
        {
            patch.Set(group, SidecarContainer.User);
            patch.Add(Remark.Changed(
                $"The pod's fsGroup is {SidecarContainer.User}, so that the sidecar can write there. The files get that group."));
        }
    }
}
