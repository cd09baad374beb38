using RingOperator.Protocol.Ownership;

namespace RingOperator.Protocol.Gating;

/// <summary>The part in which a member takes a request.</summary>
internal enum Role
{
    Primary,

    /// <summary>For a primary's write.</summary>
    Replica,

    /// <summary>A replica, for a client's read.</summary>
    Reader,

    /// <summary>Any member, for a request that its owner is too busy for.</summary>
    Overflow,

    /// <summary>The member that made a session, after the session's slot has gone to another.</summary>
    Session,
}

/// <summary>A request, as the gate sees it.</summary>
/// <param name="SenderGeneration">The table of the sidecar that sent it; 0 for a client's.</param>
/// <param name="Epoch">For a primary's write, the epoch that it serves with.</param>
internal readonly record struct Request(int Slot, long SenderGeneration, Role Role = Role.Primary, long Epoch = 0)
{
    /// <summary>A stale router, a detour and a cutover make three. Only tables that disagree for good reach this many.</summary>
    public const int MaxHops = 8;
}

internal enum Verdict
{
    /// <summary>The app here takes the request.</summary>
    Serve,

    /// <summary>Another member is the primary.</summary>
    Forward,

    /// <summary>Nobody can take it yet; a later view will tell.</summary>
    Hold,

    /// <summary>This member will not take it, and its sender should look again.</summary>
    Refuse,

    /// <summary>This member is no longer a replica, which the primary has yet to hear. The write is safe without it.</summary>
    Excuse,
}

/// <summary>The outcome at the gate. One that says Serve counts as a running request until it is disposed.</summary>
/// <param name="View">The view that the verdict came from.</param>
internal readonly record struct Admission(Verdict Verdict, View View, Request Request) : IDisposable
{
    public void Dispose()
    {
        if (Verdict == Verdict.Serve)
        {
            View.Running!.Exit(Request.Slot);
        }
    }
}
