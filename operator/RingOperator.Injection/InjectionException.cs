using System.Collections.Immutable;

namespace RingOperator.Injection;

/// <summary>The pod cannot be made a member as it is. The message says why, and what to do.</summary>
internal sealed class InjectionException(ImmutableArray<object> path, string message) : Exception(message)
{
    /// <summary>The field at fault, from the pod's root. It may be one that is missing.</summary>
    public ImmutableArray<object> Path => path;
}
