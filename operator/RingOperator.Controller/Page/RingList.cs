using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;

namespace RingOperator.Controller.Page;

/// <summary>A line about each ring, those most in need of a look first.</summary>
/// <param name="Stale">What the page is made from and the operator cannot watch just now.</param>
internal sealed record RingList(IReadOnlyList<RingLine> Rings, IReadOnlyList<string> Stale)
{
    public static RingList Of(ClusterCache cache) => new(
        [.. cache.Rings.All().Select(RingLine.Of).OrderBy(ring => ring.Health).ThenBy(ring => ring.Key, StringComparer.Ordinal)],
        [.. cache.Stale.Where(what => what.Kind == ApiKind.ShardRing || what.Kind == ApiKind.ConfigMap)
            .Select(what => $"{what}")]);
}

/// <param name="Key">Its <c>namespace/name</c>.</param>
internal sealed record RingLine(string Key, RingHealth Health, int ActiveMembers, int Vnodes, int VnodesToMove)
{
    public static RingLine Of(RingView ring) =>
        new($"{ring.Meta.Key}", HealthOf(ring), ring.Status.ActiveMembers, ring.Status.Vnodes, ring.Status.VnodesToMove);

    public static RingHealth HealthOf(RingView ring) => ring.Status switch
    {
        var status when status[Condition.Stalled]?.IsTrue == true => RingHealth.Stalled,
        var status when status[Condition.Degraded]?.IsTrue == true => RingHealth.Degraded,
        var status when status[Condition.Reconciling]?.IsTrue == true => RingHealth.Reconciling,
        var status when status.ObservedGeneration != ring.Generation => RingHealth.Pending,
        var status when status[Condition.Ready]?.IsTrue == true => RingHealth.Ready,
        _ => ring.Spec?.Suspend == true ? RingHealth.Suspended : RingHealth.Pending,
    };
}

/// <summary>A ring's conditions in one word, from worst to best.</summary>
internal enum RingHealth
{
    Stalled,
    Degraded,
    Reconciling,

    /// <summary>No leader has reported on its present spec.</summary>
    Pending,
    Suspended,
    Ready,
}
