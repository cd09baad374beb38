namespace RingOperator.Simulation.Tests;

/// <summary>The settings that a transcript gives its ring.</summary>
internal static class Settings
{
    public static TimeSpan Time(string text) => GoDuration.TryParse(text, out var time) ? time : throw new FormatException(text);

    public static Setup With(Setup setup, string setting) => setting.Split('=') switch
    {
        ["parallel"] => setup with { Parallel = true },
        ["no-cursors"] => setup with { AppHasCursors = false },
        ["journal", "emptyDir"] => setup with { JournalOnVolume = false },
        ["import", var time] => setup with { ImportTime = Time(time) },
        ["start", var time] => setup with { StartTime = Time(time) },
        ["node-grace", var time] => setup with { NodeGrace = Time(time) },

        // The product's own defaults, and the grace period that inject gives.
        ["defaults"] => setup with
        {
            Spec = setup.Spec with { Placement = new(), Handoff = new(), Failover = new(), Disruptions = new() },
            GracePeriod = TimeSpan.FromSeconds(120),
        },
        _ => setup with { Spec = With(setup.Spec, setting) },
    };

    public static RingSpec With(RingSpec spec, string setting) => setting.Split('=') switch
    {
        ["kind", var kind] => spec with { WorkloadRef = new(Enum.Parse<WorkloadKind>(kind), "kv") },
        ["replicas", var count] => spec with { Replicas = int.Parse(count, null) },
        ["slots", var count] => spec with { Slots = int.Parse(count, null) },
        ["replicationFactor", var count] =>
            spec with { Placement = spec.Placement with { ReplicationFactor = int.Parse(count, null) } },
        ["vnodesPerMember", var count] =>
            spec with { Placement = spec.Placement with { VnodesPerMember = int.Parse(count, null) } },
        ["algorithm", var name] =>
            spec with { Placement = spec.Placement with { Algorithm = Enum.Parse<PlacementAlgorithm>(name) } },
        ["storage", var storage] => spec with { Storage = Enum.Parse<Storage>(storage) },
        ["policy", var policy] => spec with { Failover = spec.Failover with { Policy = Enum.Parse<FailoverPolicy>(policy) } },
        ["maxMovesPerMember", var count] =>
            spec with { Handoff = spec.Handoff with { MaxMovesPerMember = int.Parse(count, null) } },
        ["driver", var driver] => spec with { Handoff = spec.Handoff with { Driver = Enum.Parse<HandoffDriver>(driver) } },
        ["maxWait", var time] => spec with { Handoff = spec.Handoff with { MaxWait = Time(time) } },
        ["scaling", var scaling] => spec with { Scaling = Enum.Parse<Scaling>(scaling) },
        ["guard", var on] => spec with { Disruptions = spec.Disruptions with { Guard = bool.Parse(on) } },
        ["singleCopy", var choice] =>
            spec with { Disruptions = spec.Disruptions with { SingleCopy = Enum.Parse<SingleCopy>(choice) } },
        ["suspend", var on] => spec with { Suspend = bool.Parse(on) },
        ["allowScaleToZero", var on] => spec with { AllowScaleToZero = bool.Parse(on) },
        _ => throw new InvalidOperationException($"Unknown setting: {setting}"),
    };
}
