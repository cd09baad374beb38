namespace RingOperator.Cli.Cluster;

/// <summary>The cluster cannot be used. The message is all that the user needs to see.</summary>
internal sealed class ClusterException(string message) : Exception(message)
{
    /// <summary>It refused this request, and may well allow others.</summary>
    public bool Forbidden { get; init; }
}
