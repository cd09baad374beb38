using RingOperator.Proxy.Messages;
using RingOperator.Proxy.Transport;

namespace RingOperator.Proxy.Exchanges;

/// <summary>Where one attempt at a request goes.</summary>
/// <param name="IdleTimeout">How long nothing may pass either way.</param>
internal readonly record struct Destination(string Origin, ConnectionPool Pool, bool IsApp, bool Http2, TimeSpan IdleTimeout)
{
    public int MaxAnswerHead => IsApp ? HeadLimits.AnswerBytes : HeadLimits.PeerAnswerBytes;
}
