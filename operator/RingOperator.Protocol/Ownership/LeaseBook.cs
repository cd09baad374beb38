using System.Collections.Concurrent;

namespace RingOperator.Protocol.Ownership;

/// <summary>
/// The leases that this member holds from its replicas. They are kept beside the view, since they end by the clock alone: a
/// process that was frozen finds them over before any timer has fired.
/// </summary>
internal sealed class LeaseBook(TimeProvider time)
{
    /// <summary>How long a primary may serve, from the moment at which it asked. Part of the protocol.</summary>
    public static readonly TimeSpan Length = TimeSpan.FromSeconds(6);

    /// <summary>How long its replica takes it to last. The difference allows for clocks whose rates differ by a fifth.</summary>
    public static readonly TimeSpan LengthForGrantor = TimeSpan.FromSeconds(7.5);

    /// <summary>How long a witness does. The member must also have time to tell its app, and the app to stop its work.</summary>
    public static readonly TimeSpan LengthForWitness = TimeSpan.FromSeconds(12);

    /// <summary>In place of a replica's name, for the one lease that all of a member's witnesses give together.</summary>
    public const string Witnesses = "";

    private readonly ConcurrentDictionary<string, long> _askedAt = [];

    public bool Holds(string replica) => _askedAt.TryGetValue(replica, out var at) && time.GetElapsedTime(at) < Length;

    /// <param name="askedAt">The timestamp from before the request was sent.</param>
    public void Add(string replica, long askedAt) => _askedAt[replica] = askedAt;

    public void Remove(string replica) => _askedAt.TryRemove(replica, out _);
}
