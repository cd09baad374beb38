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

        new("Planning", Uses: ["Routing"],
            ["Spec", "Placement.Rules"],
            ["Observed"],
            ["Decisions"],
            ["Drafting"],
            ["Members"],
            ["Sizing"],
            ["Recovery", "Placement.Hybrid", "Placement.Stateless"],
            ["Placement", "Load"],
            ["Goals", "Moves"],
            ["Waves", "Removals", "Status"],
            [Root]),

        new("Controller", Uses: ["Routing", "Planning"],
            ["Kubernetes"],
            ["Resources"],
            ["Observing", "Telemetry"],
            ["Guarding"],
            ["Admission", "Page", "Reconciling"],
            ["Hosting"],
            [Root]),

        new("Protocol", Uses: ["Routing"],
            ["Settings", "Errors", "Waiting", "Telemetry", "Hooks", "Journaling"],
            ["Ownership"],
            ["Tables", "Gating", "Health", "Tenure"],
            ["Moves", "Leases", "Shutdown"]),

        new("Proxy", Uses: ["Routing", "Protocol"],
            ["Messages", "Load"],
            ["Keys", "Http1", "Streams", "Telemetry"],
            ["Settings", "Transport"],
            ["Exchanges"],
            ["Relaying"],
            ["App", "Peers"],
            ["Endpoints", "Admin"],
            [Root]),

        new("Redis", Uses: ["Routing", "Protocol"],
            ["Settings"],
            ["Cluster"],
            ["Members", "Moves"],
            [Root]),

        new("Sidecar", Uses: ["Routing", "Protocol", "Proxy", "Redis"],
            ["StateFolder", "Tables"],
            ["Hosting"],
            [Root]),

        new("InMemory", Uses: ["Routing", "Controller", "Proxy", "Sidecar", "KvStore"],
            ["Api"],
            ["Pods"],
            [Root]),

        new("Injection", Uses: ["Routing"],
            [Root]),

        new("Cli", Uses: ["Routing", "Planning", "Controller", "Protocol", "Proxy", "Injection", "InMemory"],
            ["Input", "Output"],
            ["Invocation"],
            ["Cluster"],
            ["Snapshots", "Changes"],
            ["Diagnosis", "Commands.Inject.Editing"],
            [
                "Commands.CheckHooks", "Commands.Compare", "Commands.Completion", "Commands.Demo", "Commands.Doctor",
                "Commands.Drain", "Commands.Inject", "Commands.Lookup", "Commands.Plan", "Commands.Status", "Commands.Suspend",
            ],
            [Root]),
    ];

    /// <summary>These have no network, disk or clock of their own, so that the simulation can supply all three.</summary>
    public static readonly string[] Deterministic = ["Planning", "Protocol"];

    public static readonly string[] SimulationUses = ["Routing", "Planning", "Protocol"];
}
