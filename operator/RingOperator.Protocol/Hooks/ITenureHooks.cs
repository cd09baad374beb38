using RingOperator.Routing;

namespace RingOperator.Protocol.Hooks;

/// <summary>The hooks of the driver External, as docs/external.md describes them. A call fails on any other instance.</summary>
internal interface ITenureHooks
{
    Task AcquireAsync(string instance, SlotRange slots, long epoch, CancellationToken cancel);

    /// <param name="force">Tells the app that it has no choice.</param>
    /// <returns>Null once the app has let go. For "not yet", how long it asks to be left alone, which may be zero.</returns>
    Task<TimeSpan?> ReleaseAsync(string instance, SlotRange slots, bool force, CancellationToken cancel);
}
