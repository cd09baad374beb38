namespace RingOperator.Planning.Drafting;

/// <summary>Why a member is to end with nothing.</summary>
internal enum Departure
{
    None,

    /// <summary>It has the drain annotation, and its pod stays.</summary>
    Annotated,

    /// <summary>The ring is scaling down past it, and its pod goes once it has drained.</summary>
    ScaleDown,

    /// <summary>An eviction or a rollout is waiting for it to drain.</summary>
    Removal,

    /// <summary>Its pod is going whether it has drained or not.</summary>
    Forced,
}
