using RingOperator.Routing;

namespace RingOperator.Injection;

/// <summary>What the rules must know of the objects around a pod: its ring, its workload and its service account.</summary>
/// <param name="Ring">The ring's name.</param>
internal sealed record PodContext(string Ring, HandoffDriver Driver)
{
    /// <summary>The volume that holds the app's data, if the journal must be kept with that.</summary>
    public string? DataVolume { get; init; }

    /// <summary>The nodes' label that names a zone, if the ring has its own.</summary>
    public string? TopologyKey { get; init; }

    /// <summary>The service account's <c>automountServiceAccountToken</c>, if that is known and set.</summary>
    public bool? AccountMountsToken { get; init; }

    /// <summary>Whether a Service leads to the app.</summary>
    public bool HasClients { get; init; } = true;

    /// <summary>The ring's <c>handoff.maxWait</c>.</summary>
    public TimeSpan MaxWait { get; init; }
}
