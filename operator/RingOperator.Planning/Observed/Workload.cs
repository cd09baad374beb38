using System.Globalization;

namespace RingOperator.Planning.Observed;

/// <param name="Replicas">Its <c>spec.replicas</c>.</param>
internal sealed record Workload(int Replicas)
{
    /// <summary>A StatefulSet's <c>spec.ordinals.start</c>.</summary>
    public int FirstOrdinal { get; init; }

    /// <summary>The count that the operator last set, from its annotation on the workload.</summary>
    public int? ManagedReplicas { get; init; }

    /// <summary>Its controller has yet to act on the present spec.</summary>
    public bool Lagging { get; init; }

    /// <summary>A StatefulSet pod's place among its siblings, from 0. Negative if it lies before the first ordinal.</summary>
    public int PositionOf(string pod) => PositionOf(pod, FirstOrdinal);

    public static int PositionOf(string pod, int firstOrdinal) =>
        int.TryParse(pod.AsSpan(pod.LastIndexOf('-') + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var ordinal)
            ? ordinal - firstOrdinal
            : -1;
}
