using System.Net;
using System.Net.Sockets;
using System.Text.Json;
using RingOperator.Controller.Kubernetes;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Controller.Observing;

/// <summary>A sidecar gave no usable answer. The message is a sentence, and stays the same while the cause does.</summary>
internal sealed class SidecarException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>Asks sidecars what <see cref="SidecarApi"/> offers, and checks that the right one answered.</summary>
internal sealed class SidecarClient : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private readonly HttpClient _http = new(new SocketsHttpHandler
    {
        UseProxy = false,
        UseCookies = false,
        AllowAutoRedirect = false,
        ConnectTimeout = TimeSpan.FromSeconds(5),
        ConnectCallback = ConnectAsync,
    })
    {
        Timeout = Timeout.InfiniteTimeSpan,
        MaxResponseContentBufferSize = TableJson.MaxBytes,
    };

    /// <param name="after">Wait for a report with another revision than this.</param>
    public async Task<MemberReport> ReportAsync(ObjectKey ring, PodView pod, string? after, CancellationToken cancel)
    {
        var report = await AskAsync(
            pod,
            SidecarApi.ReportPath,
            after is null ? "" : $"&after={Uri.EscapeDataString(after)}",
            after is null ? Patience : Patience + SidecarApi.ReportWait,
            body => JsonSerializer.Deserialize(body, ReportJson.Default.MemberReport) ?? throw new JsonException("It is null."),
            cancel);
        CheckRing(ring, report.Ring);
        return report.Uid == pod.Meta.Uid ? report : throw AnotherPod(pod);
    }

    /// <param name="onVolume">Ask for the one on the pod's volume, whichever ring's it is.</param>
    public async Task<RoutingTable> TableAsync(ObjectKey ring, PodView pod, bool onVolume, CancellationToken cancel)
    {
        var table = await AskAsync(
            pod, SidecarApi.TablePath, onVolume ? "&volume=true" : "", Patience, body => RoutingTable.Parse(body), cancel);
        if (!onVolume)
        {
            CheckRing(ring, table.Ring);
        }

        return table;
    }

    public async Task<LoadReport> LoadAsync(ObjectKey ring, PodView pod, CancellationToken cancel)
    {
        var report = await AskAsync(pod, SidecarApi.LoadPath, "", Patience, ReadLoad, cancel);
        CheckRing(ring, report.Ring);
        return report.Uid == pod.Meta.Uid ? report : throw AnotherPod(pod);
    }

    public void Dispose() => _http.Dispose();

    /// <summary>The kernel's probes find a dead node in six seconds, long before a poll would time out.</summary>
    private static async ValueTask<Stream> ConnectAsync(SocketsHttpConnectionContext context, CancellationToken cancel)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 3);
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 1);
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveRetryCount, 3);
            await socket.ConnectAsync(IPAddress.Parse(context.DnsEndPoint.Host), context.DnsEndPoint.Port, cancel);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    private static SidecarException AnotherPod(PodView pod) => new($"Another pod answers at {pod.AdminAddress}.");

    private static LoadReport ReadLoad(byte[] body) =>
        JsonSerializer.Deserialize(body, ReportJson.Default.LoadReport) is { } report && KeySlot.IsValidCount(report.Vnodes)
        && report.Served.All(load => load.Vnode >= 0 && load.Vnode < report.Vnodes)
        && (report.Gauge?.Carried ?? []).All(load => load.Vnode >= 0 && load.Vnode < report.Vnodes)
            ? report
            : throw new JsonException("Its vnodes are not those of any table.");

    private static void CheckRing(ObjectKey ring, string answered)
    {
        if (answered != ring.ToString())
        {
            throw new SidecarException($"Its sidecar serves the ring {answered}, not {ring}; correct its --ring flag.");
        }
    }

    private async Task<T> AskAsync<T>(
        PodView pod, string path, string query, TimeSpan timeout, Func<byte[], T> read, CancellationToken cancel)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        deadline.CancelAfter(timeout);
        try
        {
            var uri = new Uri($"http://{pod.AdminAddress}{path}?uid={Uri.EscapeDataString(pod.Meta.Uid)}{query}");
            using var response = await _http.GetAsync(uri, deadline.Token);
            return response.StatusCode switch
            {
                HttpStatusCode.OK => read(await response.Content.ReadAsByteArrayAsync(deadline.Token)),
                HttpStatusCode.MisdirectedRequest => throw AnotherPod(pod),
                var status => throw new SidecarException($"{pod.AdminAddress} answered {(int)status} for {path}."),
            };
        }
        catch (Exception error)
            when (error is HttpRequestException or OperationCanceledException or JsonException or FormatException)
        {
            cancel.ThrowIfCancellationRequested();
            var cause = error is OperationCanceledException ? "it timed out" : error.GetBaseException().Message.TrimEnd('.');
            throw new SidecarException($"Asking {pod.AdminAddress} for {path} failed: {cause}.", error);
        }
    }
}
