using System.Net;

namespace RingOperator.Redis.Settings;

/// <summary>How to reach Redis.</summary>
/// <param name="Port">The same in every pod.</param>
/// <param name="PasswordFile">Read anew for each connection and each batch, so that a changed Secret needs no restart.</param>
internal sealed record RedisOptions(int Port, string? PasswordFile = null, string? User = null)
{
    /// <summary>The address of this pod's server.</summary>
    public IPAddress Host { get; init; } = IPAddress.Loopback;

    /// <summary>How long a MIGRATE may make no progress.</summary>
    public TimeSpan MigrateTimeout { get; init; }
}
