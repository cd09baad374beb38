using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Observed;

internal sealed record Pod(string Name, string Uid)
{
    /// <summary>The <c>host:port</c> of the sidecar's peer port; null until the pod has an IP.</summary>
    public string? Address { get; init; }

    public string? Zone { get; init; }

    public string? Node { get; init; }

    public double Weight { get; init; } = 1;

    public bool Ready { get; init; }

    /// <summary>The kubelet's last word on the sidecar's container. Unlike <see cref="Ready"/>, nobody else changes it.</summary>
    public bool SidecarReady { get; init; }

    /// <summary>Some container is running.</summary>
    public bool Running { get; init; }

    /// <summary>It has a deletion timestamp.</summary>
    public bool Terminating { get; init; }

    /// <summary>
    /// No container runs or ever will: its phase is Succeeded or Failed, or it is terminating and all have ended.
    /// </summary>
    public bool Finished { get; init; }

    /// <summary>It counts towards its workload's replicas.</summary>
    public bool IsActive => !Terminating && !Finished;

    /// <summary>
    /// If every container has ended at least once, the earliest of their latest ends, by the node's clock:
    /// no process that ran in the pod before then is still running.
    /// </summary>
    public DateTimeOffset? ContainersEnded { get; init; }

    /// <summary>Some container has ended, and is not running again.</summary>
    public bool ContainerDown { get; init; }

    /// <summary>It has the drain annotation.</summary>
    public bool Drain { get; init; }

    /// <summary>
    /// The move in doubt, or the lost or foreign store, for which an administrator has given up this pod's copy.
    /// </summary>
    public string? GivesUp { get; init; }

    /// <summary>It was made from an earlier template, so a rollout is going to replace it.</summary>
    public bool Outdated { get; init; }

    /// <summary>A StatefulSet made it from a template that has been undone or replaced before its rollout finished.</summary>
    public bool Withdrawn { get; init; }

    /// <summary>Someone has tried to remove it, and was told to wait.</summary>
    public RemovalRequest? Removal { get; init; }

    /// <summary>It has the annotation that lets the next such attempt through, so it may go at any moment.</summary>
    public bool RemovalGranted { get; init; }

    /// <summary>Names the persistent volumes that its claims are bound to. Null if it has none, or they are not known.</summary>
    public string? Volume { get; init; }

    /// <summary>Its sidecar's state folder is on a claim that outlives the pod.</summary>
    public bool JournalOnVolume { get; init; }

    /// <summary>Its volume is older than its workload, or an earlier ring has had that workload.</summary>
    public bool VolumeWasUsed { get; init; }

    /// <summary>The sidecar's latest report, while it is answering.</summary>
    public MemberReport? Report { get; init; }

    /// <summary>
    /// Why there is no report, once asking for one has failed. With neither, the first answer is still awaited.
    /// </summary>
    public string? ReportError { get; init; }
}

/// <param name="Since">The first attempt.</param>
/// <param name="At">The latest attempt, to within some seconds.</param>
internal sealed record RemovalRequest(Remover By, DateTimeOffset Since, DateTimeOffset At)
{
    /// <summary>The controller is waiting for another pod, so the operator must delete this one itself.</summary>
    public bool OutOfOrder { get; init; }
}

internal enum Remover
{
    /// <summary>Any user of the eviction API, such as a node's drain.</summary>
    Eviction,

    /// <summary>The workload's own controller, which rolls it or scales it down.</summary>
    Controller,
}
