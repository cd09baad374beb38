using RingOperator.Routing.Reports;

namespace RingOperator.Controller.Kubernetes;

/// <summary>The names under which the operator appears in the Kubernetes API.</summary>
internal static class ShardRingApi
{
    public const string Group = "ringoperator.dev";
    public const string Version = "v1alpha1";
    public const string ApiVersion = $"{Group}/{Version}";
    public const string Kind = "ShardRing";
    public const string Plural = "shardrings";

    /// <summary>Of the Lease that elects the leader.</summary>
    public const string DefaultLeaseName = "ring-operator";

    /// <summary>On a table's ConfigMap and on a ring's budget: the name of its ring.</summary>
    public const string RingLabel = SidecarApi.RingLabel;

    /// <summary>On a pod, set by the user: its share relative to the others'.</summary>
    public const string WeightAnnotation = $"{Group}/weight";

    /// <summary>On a pod, set by the user: <c>true</c> moves all its vnodes away.</summary>
    public const string DrainAnnotation = $"{Group}/drain";
    public const string GiveUpAnnotation = $"{Group}/give-up";

    /// <summary>On the pods of a guarded ring: its name. The webhook and the ring's budget select them by it.</summary>
    public const string GuardedLabel = $"{Group}/guarded";

    /// <summary>On a pod that was asked for and granted: takes it out of the ring's budget.</summary>
    public const string SparedLabel = $"{Group}/spared";

    /// <summary>On a pod: someone has tried to remove it, and was told to wait.</summary>
    public const string RemovalRequestedAnnotation = $"{Group}/removal-requested";

    /// <summary>On a pod: the ring can spare it, so the next attempt is let through.</summary>
    public const string RemovalGrantedAnnotation = $"{Group}/removal-granted";

    /// <summary>On a workload: the replicas that the operator last set.</summary>
    public const string ReplicasAnnotation = $"{Group}/replicas";

    /// <summary>On a workload: the table generation that went with that change.</summary>
    public const string TableGenerationAnnotation = $"{Group}/table-generation";
}
