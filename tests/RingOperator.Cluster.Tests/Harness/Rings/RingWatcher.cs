using System.Collections.Concurrent;
using System.Globalization;
using k8s.Models;
using RingOperator.Routing;

namespace RingOperator.Cluster.Tests;

/// <summary>Records every table of a ring and every deletion of a pod in its namespace.</summary>
internal sealed class RingWatcher : IAsyncDisposable
{
    private readonly ConcurrentDictionary<long, RoutingTable> _tables = [];
    private readonly ConcurrentDictionary<string, PodDeletion> _deletions = [];
    private readonly ConcurrentDictionary<string, V1Pod> _pods = [];
    private readonly Follower _tableFollower;
    private readonly Follower _podFollower;
    private readonly Sandbox _sandbox;
    private readonly Ring _ring;

    public RingWatcher(Sandbox sandbox, Ring ring)
    {
        (_sandbox, _ring) = (sandbox, ring);
        _tableFollower = Follower.OfConfigMaps(sandbox.Api, sandbox.Name, (map, gone) =>
            gone || map.Name() != TableConfigMap.NameFor(ring.Name) || IsPlaceholder(map)
                ? Task.CompletedTask
                : RecordAsync(map));
        _podFollower = Follower.OfPods(sandbox.Api, sandbox.Name, (pod, gone) =>
        {
            _pods[pod.Uid()] = pod;
            if (gone || pod.DeletionTimestamp() is not null)
            {
                _deletions.TryAdd(pod.Uid(), new(RevisionOf(pod), pod.Name(), pod.Uid()));
            }

            return Task.CompletedTask;
        });
    }

    /// <summary>Whether both watches have run without a break, so that nothing was missed.</summary>
    public bool SawEverything => _tableFollower.Breaks + _podFollower.Breaks == 0;

    /// <summary>The containers that have restarted, as <c>pod/container</c>.</summary>
    public IEnumerable<string> Restarts => _pods.Values.SelectMany(pod => (pod.Status?.ContainerStatuses ?? [])
        .Where(container => container.RestartCount > 0)
        .Select(container => $"{pod.Name()}/{container.Name}"));

    /// <summary>All that has happened up to now.</summary>
    public async Task<RingHistory> HistoryAsync()
    {
        var generation = (await _ring.TableAsync()).Generation;
        await Eventually.TrueAsync(
            "the table watch to catch up", () => _tables.Values.Any(table => table.Generation >= generation));
        await Eventually.ReadAsync("the pod watch to catch up", _sandbox.PodsAsync, pods => _pods.Keys.Except(_deletions.Keys)
            .ToHashSet()
            .SetEquals(pods.Where(pod => pod.DeletionTimestamp() is null).Select(pod => pod.Uid())));
        return new([.. _tables.OrderBy(entry => entry.Key).Select(entry => (entry.Key, entry.Value))], [.. _deletions.Values]);
    }

    public async ValueTask DisposeAsync()
    {
        await using (_podFollower)
        {
            await _tableFollower.DisposeAsync();
        }
    }

    /// <summary>The operator makes an empty ConfigMap while it asks the sidecars for their tables.</summary>
    private static bool IsPlaceholder(V1ConfigMap map) => map.Data is null && map.BinaryData is null;

    // With one etcd behind the API server, resource versions put pods and tables in a single order.
    private static long RevisionOf(IMetadata<V1ObjectMeta> item) =>
        long.Parse(item.ResourceVersion(), CultureInfo.InvariantCulture);

    private async Task RecordAsync(V1ConfigMap map)
    {
        var table = Ring.TableIn(map);
        var members = table.Members.Select((member, index) => $"{member.Name}:{member.State}:{table.CopiesOf(index)}");
        await File.AppendAllLinesAsync(
            Path.Combine(_sandbox.Folder, $"{map.Name()}.log"),
            [$"{DateTime.UtcNow:O} generation {table.Generation}, {table.Moves.Length} moves, {string.Join(' ', members)}"]);
        _tables[RevisionOf(map)] = table;
    }
}
