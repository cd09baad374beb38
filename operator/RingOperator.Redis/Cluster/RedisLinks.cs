using System.Net;
using RingOperator.Protocol.Errors;
using RingOperator.Redis.Settings;
using StackExchange.Redis;

namespace RingOperator.Redis.Cluster;

/// <summary>Connections to single Redis servers. A command goes where it is sent, and is never redirected.</summary>
internal class RedisLinks(RedisOptions options) : IDisposable
{
    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(2);

    /// <summary>A server that is slower to show its map counts as away.</summary>
    private static readonly TimeSpan ReadTimeout = TimeSpan.FromSeconds(5);

    private readonly Lock _lock = new();
    private readonly Dictionary<IPAddress, Task<ConnectionMultiplexer>> _links = [];

    public int Port => options.Port;

    public TimeSpan MigrateTimeout => options.MigrateTimeout;

    /// <summary>What MIGRATE must tell its target.</summary>
    public object[] Credentials() =>
        Password() is not { } password ? [] : options.User is { } user ? ["AUTH2", user, password] : ["AUTH", password];

    public async Task<NodeMap> MapAsync(IPAddress host)
    {
        try
        {
            return NodeMap.Parse((string)(await CallAsync(host, "CLUSTER", "NODES").WaitAsync(ReadTimeout))!);
        }
        catch (TimeoutException error)
        {
            throw new HandoffException($"Redis at {new IPEndPoint(host, Port)} does not answer.", error);
        }
    }

    /// <summary>A server refuses all keys for some seconds after it starts or joins, and while it sees too few others.</summary>
    public async Task<bool> ServesAsync(IPAddress host) =>
        $"{await CallAsync(host, "CLUSTER", "INFO")}".Contains("cluster_state:ok", StringComparison.Ordinal);

    /// <summary>Calls that are made without waiting share a pipeline.</summary>
    /// <exception cref="HandoffException">No answer came, or an error. Its message never has a key or the password.</exception>
    public virtual async Task<RedisResult> CallAsync(IPAddress host, string command, params object[] arguments)
    {
        var link = LinkTo(host);
        try
        {
            return await (await link).GetDatabase().ExecuteAsync(command, arguments, CommandFlags.NoRedirect);
        }
        catch (RedisServerException error)
        {
            var name = command == "CLUSTER" ? $"{command} {arguments[0]}" : command;
            throw new HandoffException($"Redis at {new IPEndPoint(host, Port)} refused {name}: {error.Message}", error);
        }
        catch (Exception error) when (error is RedisException or TimeoutException or ObjectDisposedException or HandoffException)
        {
            // The library reports a redirect as a failure to connect, on a link that is sound.
            if (error is TimeoutException || !link.IsCompletedSuccessfully || !(await link).IsConnected)
            {
                Close(each => each.Value == link);
            }

            throw error as HandoffException ?? new($"Redis at {new IPEndPoint(host, Port)} {Describe(error)}.", error);
        }
    }

    /// <summary>Closes the connections to all other servers, which would else be redialled for ever.</summary>
    public void Keep(IReadOnlySet<IPAddress> hosts) => Close(link => !hosts.Contains(link.Key));

    public void Dispose() => Close(_ => true);

    private static string Describe(Exception error) =>
        error is RedisConnectionException { FailureType: ConnectionFailureType.AuthenticationFailure }
            ? "does not accept the sidecar's password. Check --redis-password-file and --redis-user"
            : "does not answer";

    private Task<ConnectionMultiplexer> LinkTo(IPAddress host)
    {
        lock (_lock)
        {
            return _links.TryGetValue(host, out var link) ? link : _links[host] = ConnectAsync(host);
        }
    }

    private async Task<ConnectionMultiplexer> ConnectAsync(IPAddress host) => await ConnectionMultiplexer.ConnectAsync(
        new ConfigurationOptions
        {
            EndPoints = { new IPEndPoint(host, Port) },
            User = options.User,
            Password = Password(),
            ClientName = "ring-sidecar",
            AllowAdmin = true,

            // The library would otherwise discover the cluster, and connect to all of it.
            Proxy = Proxy.Twemproxy,

            // It still dials a node that a redirect names, and would then share this server's commands out between the two.
            BeforeSocketConnect = (server, _, socket) => (server.Equals(new IPEndPoint(host, Port)) ? null : socket)?.Dispose(),
            CommandMap = CommandMap.Create(["SUBSCRIBE", "INFO", "SELECT"], available: false),
            Protocol = RedisProtocol.Resp2,
            TieBreaker = "",
            ConfigurationChannel = "",
            AbortOnConnectFail = true,
            ConnectRetry = 1,
            BacklogPolicy = BacklogPolicy.FailFast,
            ConnectTimeout = (int)ConnectTimeout.TotalMilliseconds,
            AsyncTimeout = 2 * (int)options.MigrateTimeout.TotalMilliseconds,
            IncludeDetailInExceptions = false,
        });

    private string? Password()
    {
        try
        {
            return options.PasswordFile is { } path ? File.ReadAllText(path).TrimEnd('\r', '\n') : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new HandoffException($"The Redis password cannot be read: {error.Message}", error);
        }
    }

    private void Close(Func<KeyValuePair<IPAddress, Task<ConnectionMultiplexer>>, bool> which)
    {
        lock (_lock)
        {
            foreach (var (host, link) in _links.Where(which).ToList())
            {
                _links.Remove(host);
                _ = link.ContinueWith(
                    made => made.Result.Dispose(), default, TaskContinuationOptions.OnlyOnRanToCompletion, TaskScheduler.Default);
            }
        }
    }
}
