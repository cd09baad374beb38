namespace RingOperator.Proxy.Messages;

/// <summary>
/// How large the part of a message before its body may be. A sidecar takes more from a peer than from a client or an app, so that
/// what the first hop has accepted and added to is not refused at the second.
/// </summary>
internal static class HeadLimits
{
    /// <summary>The path and query.</summary>
    public const int TargetBytes = 32 << 10;

    /// <summary>A request's header lines, each counted as <c>name: value</c> and its line end.</summary>
    public const int HeaderBytes = 64 << 10;

    public const int HeaderLines = 256;

    /// <summary>An answer's status line and headers, and likewise its trailers.</summary>
    public const int AnswerBytes = 64 << 10;

    public const int PeerLineBytes = TargetBytes + (1 << 10);

    /// <summary>HTTP/2 counts the target as a header, and 32 bytes more for each.</summary>
    public const int PeerHeaderBytes = HeaderBytes + TargetBytes + (16 << 10);

    public const int PeerHeaderLines = HeaderLines + 32;

    public const int PeerAnswerBytes = 2 * AnswerBytes;
}
