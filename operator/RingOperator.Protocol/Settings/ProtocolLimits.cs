namespace RingOperator.Protocol.Settings;

/// <summary>The bounds on a member's waiting and its memory.</summary>
/// <param name="HoldTimeout">How long a request may wait for an owner.</param>
/// <param name="DrainTimeout">How long running requests may keep their slots from moving.</param>
/// <param name="CutoverTimeout">How long after those have ended a source holds requests, before it serves them again.</param>
/// <param name="Linger">How long no request must have come before a member that is told to stop does.</param>
/// <param name="MaxImports">How many copies are streamed into the app at once.</param>
internal sealed record ProtocolLimits(
    TimeSpan HoldTimeout, TimeSpan DrainTimeout, TimeSpan CutoverTimeout, TimeSpan Linger, int MaxHeldRequests, int MaxImports)
{
    /// <summary>How long its sessions must have been unused before a member that is told to stop gives them up.</summary>
    public TimeSpan SessionIdle { get; init; }

    /// <summary>How long it keeps them at most.</summary>
    public TimeSpan SessionDrain { get; init; }
}
