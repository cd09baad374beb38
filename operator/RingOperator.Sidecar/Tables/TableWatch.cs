using System.Net.Http.Json;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Threading.Channels;
using RingOperator.Protocol.Tables;
using RingOperator.Protocol.Waiting;
using RingOperator.Proxy.Transport;
using RingOperator.Routing;

namespace RingOperator.Sidecar.Tables;

/// <summary>
/// Follows the ring's ConfigMap through the Kubernetes API. One list and one watch do not justify a client library that
/// would triple the memory of every pod's sidecar.
/// </summary>
/// <param name="apiServer">Null for the cluster's own.</param>
internal sealed class TableWatch(string space, string ring, Uri? apiServer, TableIntake intake, TimeProvider time)
{
    /// <summary>The server ends each watch after this long. One that stays silent for much longer has hung.</summary>
    private const int WatchSeconds = 30;

    private static readonly TimeSpan Slack = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan ShortestWatch = TimeSpan.FromSeconds(1);

    private readonly string _query = QueryFor(space, ring);

    public static string QueryFor(string space, string ring) =>
        $"api/v1/namespaces/{space}/configmaps?fieldSelector=metadata.name%3D{TableConfigMap.NameFor(ring)}";

    public async Task RunAsync(CancellationToken cancel)
    {
        using var api = new ApiServer(apiServer);
        for (var failures = 0; ; failures++)
        {
            try
            {
                var version = await ListAsync(api, cancel);
                while (version is not null)
                {
                    var start = time.GetTimestamp();
                    version = await WatchAsync(api, version, cancel);
                    if (time.GetElapsedTime(start) < ShortestWatch)
                    {
                        break;
                    }

                    failures = 0;
                }
            }
            catch (Exception error) when (!cancel.IsCancellationRequested)
            {
                intake.Report($"Cannot follow ConfigMap {space}/{TableConfigMap.NameFor(ring)}: "
                    + (error is OperationCanceledException ? "the API server does not answer." : error.Message));
            }

            // The jitter spreads a large ring's return to an API server that has just restarted.
            await Task.Delay(Backoff.After(Math.Min(failures, 5)) * (0.5 + Random.Shared.NextDouble()), time, cancel);
        }
    }

    /// <summary>
    /// One event to a line. The serializer's own stream reader will not do: after a value has taken it a few reads, it waits
    /// for a full buffer, and so holds a large table back until the watch has more to say.
    /// </summary>
    public static async IAsyncEnumerable<WatchEvent?> EventsAsync(
        Stream stream, [EnumeratorCancellation] CancellationToken cancel)
    {
        using var lines = new StreamReader(stream);
        while (await lines.ReadLineAsync(cancel) is { } line)
        {
            yield return JsonSerializer.Deserialize(line, KubernetesJson.Default.WatchEvent);
        }
    }

    /// <summary>
    /// Reads one watch to its end. Of the changes that come during a delivery only the last is delivered: a sidecar that took
    /// each in turn would fall ever further behind a busy ring, until the operator cancelled its moves.
    /// </summary>
    /// <param name="deliver">Runs in the thread pool, and gets null for a deletion.</param>
    /// <returns>The version to go on from, or null if the server no longer has it and a new list is needed.</returns>
    public static async Task<string?> FollowAsync(
        Stream watch, string version, Action<ConfigMap?> deliver, CancellationToken cancel)
    {
        var newest = Channel.CreateBounded<ConfigMap?>(
            new BoundedChannelOptions(capacity: 1) { FullMode = BoundedChannelFullMode.DropOldest });
        var delivering = DeliverEachAsync(newest.Reader, deliver);
        try
        {
            await foreach (var change in EventsAsync(watch, cancel))
            {
                if (change is not { Type: not "ERROR", Object.Metadata.ResourceVersion: { } next })
                {
                    return null;
                }

                if (change.Type != "BOOKMARK")
                {
                    newest.Writer.TryWrite(change.Type == "DELETED" ? null : change.Object);
                }

                version = next;
            }

            return version;
        }
        finally
        {
            newest.Writer.Complete();
            await delivering;
        }
    }

    private static async Task DeliverEachAsync(ChannelReader<ConfigMap?> changes, Action<ConfigMap?> deliver)
    {
        await IoThreads.Leave();
        await foreach (var change in changes.ReadAllAsync())
        {
            deliver(change);
        }
    }

    private void Deliver(ConfigMap? found) => intake.Deliver(() => found?.Open(), found?.Metadata?.ResourceVersion);

    private async Task<string?> ListAsync(ApiServer api, CancellationToken cancel)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        deadline.CancelAfter(Slack);
        using var response = await api.GetAsync(_query, deadline.Token);
        var list = await response.Content.ReadFromJsonAsync(KubernetesJson.Default.ConfigMapList, deadline.Token);
        await IoThreads.Leave();
        Deliver(list?.Items?.FirstOrDefault());
        return list?.Metadata?.ResourceVersion;
    }

    private async Task<string?> WatchAsync(ApiServer api, string version, CancellationToken cancel)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        deadline.CancelAfter(TimeSpan.FromSeconds(WatchSeconds) + Slack);
        using var response = await api.GetAsync(
            $"{_query}&watch=true&allowWatchBookmarks=true&timeoutSeconds={WatchSeconds}&resourceVersion={version}",
            deadline.Token);
        var next = await FollowAsync(await response.Content.ReadAsStreamAsync(deadline.Token), version, Deliver, deadline.Token);
        if (next is not null)
        {
            intake.StillCurrent();
        }

        return next;
    }
}
