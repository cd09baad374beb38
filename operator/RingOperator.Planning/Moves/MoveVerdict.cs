namespace RingOperator.Planning.Moves;

/// <summary>What becomes of a move in flight in this step.</summary>
internal enum MoveVerdict
{
    /// <summary>It goes on.</summary>
    Continue,

    /// <summary>Its outcome becomes the ring's.</summary>
    Commit,

    /// <summary>Its target stops being an owner, and its copy is parked.</summary>
    Park,

    /// <summary>Both sides are asked to go no further, so that their reports can settle it.</summary>
    Cancel,

    /// <summary>It leaves the table, and the owners stay as they were.</summary>
    Abort,

    /// <summary>It is aborted, and the keys that had already crossed to its target are lost.</summary>
    AbortWithLoss,

    /// <summary>A commit that reports a loss: the target's copy may lack the last writes, but is the only one left.</summary>
    Salvage,

    /// <summary>The target may have served, and is gone.</summary>
    FailOverFromTarget,

    /// <summary>Neither side can say which has the current data, so a person must.</summary>
    InDoubt,
}
