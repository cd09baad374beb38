using RingOperator.Routing.Reports;

namespace RingOperator.Sidecar.Hosting;

/// <summary>The bounds on a sidecar's waiting and its memory. docs/sidecar.md describes their flags.</summary>
internal sealed record SidecarLimits
{
    /// <summary>How long a request may wait for an owner.</summary>
    public TimeSpan HoldTimeout { get; init; } = TimeSpan.FromSeconds(15);

    /// <summary>How long running requests may keep their slots from moving.</summary>
    public TimeSpan DrainTimeout { get; init; } = SidecarDefaults.DrainTimeout;

    /// <summary>How long a request or a stream may pass nothing either way.</summary>
    public TimeSpan IdleTimeout { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>How long after those have ended a source holds a move's requests, before it goes back to serving them.</summary>
    public TimeSpan CutoverTimeout { get; init; } = SidecarDefaults.CutoverTimeout;

    /// <summary>How long a hook may make no progress.</summary>
    public TimeSpan HookTimeout { get; init; } = SidecarDefaults.HookTimeout;

    public int MaxHeldRequests { get; init; } = 4096;

    /// <summary>How many copies are streamed into the app at once.</summary>
    public int MaxImports { get; init; } = 4;
}
