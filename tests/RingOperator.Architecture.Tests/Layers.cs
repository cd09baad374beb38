namespace RingOperator.Architecture.Tests;

/// <summary>
/// What may use what. Each project names the projects that it may use, and then its namespaces from bottom to top. A namespace
/// may use those in the brackets before its own, and none that shares its brackets.
/// </summary>
internal static class Layers
{
    /// <summary>A project's own namespace: the files in its root, or a published package's folders with public types.</summary>
    public const string Root = "";

    public static readonly Project[] Projects =
    [
        new("Routing", Uses: [],
            [Root, "Durations", "Telemetry"],
            ["Reports"]),

        new("AspNetCore", Uses: ["Routing"],
            [Root]),

        new("Controller", Uses: ["Routing", "Planning"],
            ["Kubernetes"],
            ["Resources"],
            ["Observing", "Telemetry"],
            ["Guarding"],
            ["Admission", "Page", "Reconciling"],
            ["Hosting"],
            [Root]),

        new("InMemory", Uses: ["Routing", "Controller", "Proxy", "Sidecar", "KvStore"],
            ["Api"],
            ["Pods"],
            [Root]),
    ];

    /// <summary>These have no network, disk or clock of their own, so that the simulation can supply all three.</summary>
    public static readonly string[] Deterministic = ["Planning", "Protocol"];

    public static readonly string[] SimulationUses = ["Routing", "Planning", "Protocol"];
}
