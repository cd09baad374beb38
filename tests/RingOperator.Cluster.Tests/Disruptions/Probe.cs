using System.Net;
using k8s.Models;
using RingOperator.Routing;
using RingOperator.Sidecar.Hosting;

namespace RingOperator.Cluster.Tests;

/// <summary>Finds out when slots are served. Unlike the load it tries again, so it has keys of its own.</summary>
internal static class Probe
{
    /// <summary>Short, so that an attempt which went to a dead pod does not count against the ring for long.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    private static readonly HttpClient Client =
        new(new SocketsHttpHandler { UseProxy = false, PooledConnectionLifetime = TimeSpan.Zero }) { Timeout = Patience };

    public static Uri AddressOf(V1Pod pod) => new($"http://{pod.Status.PodIP}:{new SidecarPorts().Proxy}");

    /// <summary>One key of each vnode, by the vnode's number.</summary>
    public static string[] KeysOf(RoutingTable table, string prefix = "probe") =>
    [
        .. Enumerable.Range(0, int.MaxValue).Select(number => $"{prefix}-{number}")
            .DistinctBy(key => table.VnodeOf(table.SlotOf(key)))
            .Take(table.Owners.Length)
            .OrderBy(key => table.SlotOf(key)),
    ];

    /// <summary>One attempt, on a new connection. The status is null if no answer came in time.</summary>
    public static async Task<(HttpStatusCode? Status, string Text)> SendAsync(Uri store, string key, string? write = null)
    {
        try
        {
            var url = new Uri(store, $"/kv/{key}");
            using var answer = await (write is null ? Client.GetAsync(url) : Client.PutAsync(url, new StringContent(write)));
            return (answer.StatusCode, await answer.Content.ReadAsStringAsync());
        }
        catch (Exception error) when (error is HttpRequestException or TaskCanceledException)
        {
            return (null, error.Message);
        }
    }

    /// <summary>Returns once a write of the key has been acknowledged.</summary>
    public static Task WrittenAsync(Uri store, string key, string value) => Eventually.ReadAsync(
        $"{store} to take a write of {key}", () => SendAsync(store, key, value), each => each.Status == HttpStatusCode.NoContent);

    /// <summary>Returns once each key has been written and read back.</summary>
    public static Task ServedAsync(Uri store, IEnumerable<string> keys) => Task.WhenAll(keys.Select(async key =>
    {
        await WrittenAsync(store, key, "served");
        await Eventually.ReadAsync($"{store} to serve {key}", () => SendAsync(store, key), each => each.Text == "served");
    }));
}
