using System.Text.Json.Nodes;

namespace RingOperator.Injection;

/// <summary>Has the scheduler spread the pods, so that one node or zone takes few members with it.</summary>
internal static class Spread
{
    private const string NodeLabel = "kubernetes.io/hostname";
    private const string ZoneLabel = "topology.kubernetes.io/zone";

    public static void Ensure(MemberPod pod, PodContext context, PodPatch patch)
    {
        var constraints = pod.Spec["topologySpreadConstraints"];
        var isSpreadAlready = constraints.Items.Any() || pod.Spec["affinity"]["podAntiAffinity"].Fields.Any();
        if (isSpreadAlready)
        {
            return;
        }

        // Preferences only: a small cluster, or one with a node being drained, must still find room.
        var zone = context.TopologyKey is { Length: > 0 } own ? own : ZoneLabel;
        foreach (var label in new[] { NodeLabel, zone }.Distinct())
        {
            patch.Append(constraints, new JsonObject
            {
                ["topologyKey"] = label,
                ["maxSkew"] = 1,
                ["whenUnsatisfiable"] = "ScheduleAnyway",
                ["labelSelector"] = new JsonObject { ["matchLabels"] = new JsonObject { [MemberPod.RingLabel] = context.Ring } },
            });
        }

        patch.Add(Remark.Added("topologySpreadConstraints over nodes"
            + (zone == NodeLabel ? "" : $" and zones (remove the second if your nodes have no label {zone})")));
    }
}
