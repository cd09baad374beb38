using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Observing;

/// <summary>What the <see cref="ClusterCache"/> watches.</summary>
/// <param name="Namespaces">Empty for all of them.</param>
/// <param name="Timeout">See <see cref="WatchTarget.Timeout"/>.</param>
internal sealed record WatchOptions(IReadOnlyList<string> Namespaces, bool Nodes, bool Budgets, TimeSpan Timeout);
