using RingOperator.Controller;

namespace RingOperator.Cli;

/// <summary>Has the scheduler spread the pods, so that one node or zone takes few members with it.</summary>
internal static class Spread
{
    private const string NodeLabel = "kubernetes.io/hostname";
    private const string ZoneLabel = "topology.kubernetes.io/zone";

    public static void Ensure(AppWorkload workload, string ring, Remarks remarks)
    {
        var constraints = workload.Pod["topologySpreadConstraints"];
        if (constraints.Items.Any() || workload.Pod["affinity"]["podAntiAffinity"].Node?.Fields is { Count: > 0 })
        {
            return;
        }

        // Preferences only: a small cluster, or one with a node being drained, must still find room.
        var zone = workload.Ring?["spec"]["placement"]["topologyKey"].Text is { Length: > 0 } own ? own : ZoneLabel;
        foreach (var label in new[] { NodeLabel, zone }.Distinct())
        {
            constraints.Append($$"""
                topologyKey: {{YamlWriter.Quote(label)}}
                maxSkew: 1
                whenUnsatisfiable: ScheduleAnyway
                labelSelector:
                  matchLabels: { {{ShardRingApi.RingLabel}}: {{YamlWriter.Quote(ring)}} }
                """);
        }

        remarks.Added("topologySpreadConstraints over nodes"
            + (zone == NodeLabel ? "" : $" and zones (remove the second if your nodes have no label {zone})"));
    }
}
