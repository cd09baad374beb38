using System.Diagnostics;
using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using StackExchange.Redis;

namespace RingOperator.Redis.Tests;

/// <summary>A real redis-server and a real sidecar, on a loopback address that no pod has had before.</summary>
internal sealed class RedisPod(RedisRing ring, string name) : IPod
{
    /// <summary>As in docs/redis.md.</summary>
    private const string Rights = "~* +cluster +migrate +restore-asking +select +memory|usage +config|set +ping +echo";

    private static int _lastAddress = (127 << 24) + (Random.Shared.Next(1, 250) << 16);

    private SidecarOptions _options = null!;
    private WebApplication? _sidecar;
    private Process? _redis;

    public IPAddress Address { get; } = IPAddress.Parse($"{Interlocked.Add(ref _lastAddress, 2) - 1}");

    public SidecarPorts Ports { get; private set; } = new(0, 0, 0, 0);

    public string Volume => Path.Combine(ring.Folder, name);

    /// <summary>Sees each command before the sidecar sends it, and may throw in its place.</summary>
    public Action<IPAddress, string>? Sending { get; set; }

    /// <summary>Runs when the preStop hook has let Redis go.</summary>
    public Func<Task>? Ending { get; set; }

    public async Task StartAsync(ObjectMeta pod, string ringName, Uri api)
    {
        _options = new(ringName, pod.Key.Namespace)
        {
            PodName = name,
            PodUid = pod.Uid,
            Redis = new(ring.Cli.Port, ring.PasswordFile, User: "ring"),
            ApiServer = api,
            Bind = Address,
            Linger = TimeSpan.Zero,
        };
        StartRedis();
        await StartSidecarAsync();
    }

    public void StartRedis() => _redis = Process.Start("redis-server",
    [
        "--bind", $"{Address}", "--bind-source-addr", $"{Address}", "--cluster-announce-ip", $"{Address}",
        "--port", $"{ring.Cli.Port}", "--requirepass", ring.Cli.Password, "--cluster-enabled", "yes",
        "--dir", Directory.CreateDirectory(Volume).FullName, "--logfile", "log", "--save", "", "--appendonly", "yes",
        "--appendfsync", ring.AppendFsync, "--cluster-node-timeout", "5000",
        "--user", "ring", "on", $">{ring.Cli.Password}", .. Rights.Split(' '),
    ]);

    public async Task RestartSidecarAsync()
    {
        await KillSidecarAsync();
        await StartSidecarAsync();
    }

    private async Task StartSidecarAsync()
    {
        _sidecar = SidecarHost.Build(_options with { Ports = Ports }, builder =>
        {
            builder.Logging.ClearProviders();
            builder.Services.AddSingleton<RedisLinks>(_ => new TappedLinks(this, _options));
        });
        await _sidecar.StartAsync();
        Ports = SidecarHost.PortsOf(_sidecar);
    }

    public void KillRedis()
    {
        using var redis = Interlocked.Exchange(ref _redis, null);
        redis?.Kill();
        redis?.WaitForExit();
    }

    private async Task KillSidecarAsync()
    {
        await using var sidecar = Interlocked.Exchange(ref _sidecar, null);
        await (sidecar?.StopAsync(new(canceled: true)) ?? Task.CompletedTask);
    }

    public async Task StopAsync(CancellationToken kill)
    {
        await (_sidecar?.StopAsync(kill) ?? Task.CompletedTask);
        await (kill.IsCancellationRequested || Ending is null ? Task.CompletedTask : Ending());
    }

    public async ValueTask DisposeAsync()
    {
        KillRedis();
        await KillSidecarAsync();
    }

    private sealed class TappedLinks(RedisPod pod, SidecarOptions options) : RedisLinks(options.ForRedis()!)
    {
        public override async Task<RedisResult> CallAsync(IPAddress host, string command, params object[] arguments)
        {
            pod.Sending?.Invoke(host, arguments is ["SETSLOT", _, string state, _] ? state : command);
            return await base.CallAsync(host, command, arguments);
        }
    }
}
