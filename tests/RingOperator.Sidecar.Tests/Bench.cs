using System.Collections.Immutable;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using RingOperator.Protocol.Ownership;
using RingOperator.Proxy.Keys;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;
using RingOperator.Routing.Reports;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Sidecar.Tests;

/// <summary>Real sidecars and stores on loopback, with the test in the operator's place. The ring has one vnode.</summary>
internal sealed class Bench : IAsyncDisposable
{
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);
    public static readonly SlotRange Slots = new(0, 15);

    private long _generation;

    public DirectoryInfo Folder { get; } = Directory.CreateTempSubdirectory("bench");

    public TimeProvider Time { get; init; } = TimeProvider.System;

    public List<BenchPod> Pods { get; } = [];

    /// <summary>For the tables from now on.</summary>
    public LoadSignal LoadSignal { get; set; }

    public HttpClient Client { get; } = new(
        new SocketsHttpHandler { UseProxy = false, RequestHeaderEncodingSelector = (_, _) => Encoding.UTF8 });

    public static async Task Eventually(Func<bool> condition)
    {
        using var deadline = new CancellationTokenSource(Patience);
        while (!condition())
        {
            await Task.Delay(10, deadline.Token);
        }
    }

    /// <summary>A move of the vnode from the first pod to the second.</summary>
    public static Move Transfer(string id = "m") => new(id, Slots, Source: 0, Target: 1, Promote: true, Leaves: 0);

    public async Task<BenchPod> AddAsync(Func<SidecarOptions, SidecarOptions>? adjust = null)
    {
        var name = $"kv-{Pods.Count}";
        var pod = new BenchPod(name, Time);
        Pods.Add(pod);
        await pod.StartAppAsync();
        var options = new SidecarOptions("kv", "default")
        {
            PodName = name,
            PodUid = Guid.NewGuid().ToString(),
            App = pod.AppAddress,
            Keys = [KeySource.Parse("header:X-Key"), KeySource.Parse("path:/kv/{key}")],
            StateDir = Path.Combine(Folder.FullName, name),
            TableFile = Path.Combine(Folder.FullName, "table.json"),
            Bind = IPAddress.Loopback,
            Ports = new(0, 0, 0, 0),
            LogLevel = LogLevel.None,
        };
        await pod.StartSidecarAsync(adjust?.Invoke(options) ?? options);
        await Eventually(() => pod.Options.App is null
            || pod.View.ToReport().Incarnation is not null
            || pod.View.AppError?.Contains("folder") == true);
        return pod;
    }

    public RoutingTable Table(int[] owners, Move? move = null, long epoch = 1, Func<Member, Member>? edit = null,
        HandoffDriver driver = HandoffDriver.Http, double? loadBound = null, bool leases = false, int? parked = null,
        TimeSpan? maxWait = null) =>
        new("default/kv", ++_generation, KeyHash.Xxh3, Slots.Last + 1,
            [.. Pods.Select(pod => pod.Member).Select(edit ?? (member => member))],
            [ImmutableArray.Create(owners)], [epoch], move is null ? [] : [move])
        {
            Driver = driver,
            LoadBound = loadBound,
            LoadSignal = LoadSignal,
            MaxWait = maxWait,
            LeasesSince = leases ? 1 : null,
            Notes = new(Parked: parked is { } pod ? [new(Pods[pod].Member.Name, [Slots])] : null),
        };

    /// <summary>Gives the table to these sidecars, or to all.</summary>
    public void Publish(RoutingTable table, params BenchPod[] to) =>
        (to.Length == 0 ? Pods : [.. to]).ForEach(pod => pod.Local.OfferTable(table));

    public async Task<(HttpStatusCode Status, string Body)> SendAsync(
        HttpMethod method, string url, string? body = null, params (string Name, string Value)[] headers)
    {
        using var request = new HttpRequestMessage(method, url) { Content = body is null ? null : new StringContent(body) };
        Array.ForEach(headers, header => request.Headers.TryAddWithoutValidation(header.Name, header.Value));
        using var response = await Client.SendAsync(request);
        return (response.StatusCode, await response.Content.ReadAsStringAsync());
    }

    public async Task<HttpStatusCode> PutAsync(BenchPod via, string key, string value) =>
        (await SendAsync(HttpMethod.Put, $"{via.Proxy}/kv/{key}", value)).Status;

    public Task<(HttpStatusCode Status, string Body)> GetAsync(BenchPod via, string key) =>
        SendAsync(HttpMethod.Get, $"{via.Proxy}/kv/{key}");

    /// <summary>Sends a request line as it is spelt, which HttpClient would tidy up. Returns the status.</summary>
    public static async Task<int> SendRawAsync(BenchPod via, string target)
    {
        using var client = new TcpClient();
        await client.ConnectAsync(IPAddress.Loopback, via.Ports.Proxy);
        await client.GetStream().WriteAsync(Encoding.UTF8.GetBytes($"GET {target} HTTP/1.1\r\nHost: kv\r\nX-Key: k\r\n\r\n"));
        return int.Parse((await new StreamReader(client.GetStream()).ReadLineAsync())!.Split(' ')[1], null);
    }

    public async ValueTask DisposeAsync()
    {
        Client.Dispose();
        await Task.WhenAll(Pods.Select(async pod =>
        {
            await pod.KillSidecarAsync();
            await pod.KillAppAsync();
        }));
        Folder.Delete(recursive: true);
    }
}

internal sealed class BenchPod(string name, TimeProvider time)
{
    private static readonly CancellationToken AtOnce = new(canceled: true);

    private WebApplication? _app;

    public WebApplication? Sidecar { get; private set; }

    public SidecarOptions Options { get; private set; } = null!;

    public SidecarPorts Ports { get; private set; } = null!;

    public Uri? AppAddress { get; private set; }

    public LocalMember Local { get; private set; } = null!;

    public View View => Local.View;

    public KvStore.Store Store => _app!.Services.GetRequiredService<KvStore.Store>();

    /// <summary>Stands in front of the store, to watch its requests or to make it misbehave.</summary>
    public Func<HttpContext, RequestDelegate, Task> Intercept { get; set; } = (context, store) => store(context);

    public string Proxy => $"http://127.0.0.1:{Ports.Proxy}";

    public string Admin => $"http://127.0.0.1:{Ports.Admin}";

    public string Peer => $"http://127.0.0.1:{Ports.Peer}";

    public Member Member => new(name, Options.PodUid, $"127.0.0.1:{Ports.Peer}") { Incarnation = View.ToReport().Incarnation };

    public MemberKey Key => MemberKey.LoadOrCreate(Options.StateDir);

    public MoveReport? Progress => View.ToReport().Moves.FirstOrDefault();

    public async Task StartAppAsync()
    {
        _app = KvStore.Server.Build(
            ["--urls", AppAddress?.ToString() ?? "http://127.0.0.1:0"], builder => builder.Logging.ClearProviders());
        _app.UseWebSockets();
        _app.Use((context, store) => Intercept(context, store));
        await _app.StartAsync();
        AppAddress = new(_app.Urls.Single());
    }

    public async Task StartSidecarAsync(SidecarOptions? options = null)
    {
        Options = options ?? Options with { Ports = Ports };
        Sidecar = SidecarHost.Build(Options, builder => builder.Services.AddSingleton(time));
        await Sidecar.StartAsync();
        (Ports, Local) = (SidecarHost.PortsOf(Sidecar), Sidecar.Services.GetRequiredService<LocalMember>());
    }

    public async Task KillAppAsync() => _app = await KillAsync(_app);

    public async Task KillSidecarAsync() => Sidecar = await KillAsync(Sidecar);

    private static async Task<WebApplication?> KillAsync(WebApplication? host)
    {
        if (host is not null)
        {
            await host.StopAsync(AtOnce);
            await host.DisposeAsync();
        }

        return null;
    }
}
