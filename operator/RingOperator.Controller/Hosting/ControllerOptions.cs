using System.Net;
using k8s;
using Microsoft.Extensions.Logging;
using RingOperator.Controller.Admission;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;

namespace RingOperator.Controller.Hosting;

/// <param name="Cluster">Where the API server is, and how to sign in.</param>
/// <param name="Identity">This operator's name in the Lease; no other may have it.</param>
internal sealed record ControllerOptions(KubernetesClientConfiguration Cluster, string Identity)
{
    public const int DefaultPort = 8080;

    /// <summary>Where to look for rings; empty for everywhere.</summary>
    public IReadOnlyList<string> Namespaces { get; init; } = [];

    /// <summary>Whether to read zones from nodes, which takes a right over the whole cluster.</summary>
    public bool WatchNodes { get; init; } = true;

    public ObjectKey Lease { get; init; } = new("default", ShardRingApi.DefaultLeaseName);

    public LeaseTiming LeaseTiming { get; init; } = LeaseTiming.Default;

    /// <summary>Where probes, metrics and the webhook are served; null for every address.</summary>
    public IPAddress? Address { get; init; }

    public int Port { get; init; } = DefaultPort;

    /// <summary>Where on loopback the page is served; null for nowhere.</summary>
    public int? PagePort { get; init; }

    /// <summary>Null for no webhook. Then no ring is guarded.</summary>
    public WebhookOptions? Webhook { get; init; }

    public LogLevel LogLevel { get; init; } = LogLevel.Information;

    /// <summary>Takes the log in place of the console.</summary>
    public ILoggerProvider? Log { get; init; }

    /// <inheritdoc cref="WatchTarget.Timeout"/>
    public TimeSpan WatchTimeout { get; init; } = TimeSpan.FromMinutes(1);

    public WatchOptions Watches => new(Namespaces, WatchNodes, Budgets: Webhook is not null, WatchTimeout);
}
