namespace RingOperator.Planning.Waves;

/// <summary>Why a vnode moves, most pressing first.</summary>
internal enum Priority
{
    /// <summary>It is short of a copy, or has one on a member that is down.</summary>
    Repair,

    /// <summary>It has a copy on a pod whose grace period is running, or an owner that is handing over.</summary>
    Rescue,

    Drain,

    Balance,
}
