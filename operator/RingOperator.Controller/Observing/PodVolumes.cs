using System.Collections.Concurrent;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Observing;

/// <summary>Names the persistent volumes of one ring's pods. A claim in use stays bound, so each pod's are read once.</summary>
internal sealed class PodVolumes(ApiClient api)
{
    private const int ReadsAtOnce = 8;

    private readonly ConcurrentDictionary<string, Mounted?> _byUid = [];

    /// <summary>Null if it has none, if the operator may not read claims, or if it was not among the last pods read.</summary>
    public Mounted? Of(PodView pod) => _byUid.GetValueOrDefault(pod.Meta.Uid);

    /// <summary>Reads those of these pods that are new, and forgets all others.</summary>
    /// <exception cref="ApiException">A passing failure. What was read until then is kept.</exception>
    public async Task ReadAsync(WorkloadView workload, IReadOnlyList<PodView> pods, CancellationToken cancel)
    {
        foreach (var uid in _byUid.Keys.Except(pods.Select(pod => pod.Meta.Uid)))
        {
            _byUid.TryRemove(uid, out _);
        }

        if (pods.Where(pod => !_byUid.ContainsKey(pod.Meta.Uid)).ToList() is [_, ..] unread)
        {
            await Parallel.ForEachAsync(
                unread,
                new ParallelOptions { MaxDegreeOfParallelism = ReadsAtOnce, CancellationToken = cancel },
                async (pod, token) => _byUid[pod.Meta.Uid] = await NameAsync(workload.ClaimsOf(pod.Meta.Key), token));
        }
    }

    private async Task<Mounted?> NameAsync(IEnumerable<ObjectKey> claims, CancellationToken cancel)
    {
        try
        {
            var found = await Task.WhenAll(claims.Select(claim => api.GetAsync(ApiKind.Claim, claim, cancel)));
            var volumes = found.Select(claim => claim?.Text("spec", "volumeName")).ToList();
            return volumes is [] || volumes.Exists(string.IsNullOrEmpty)
                ? null
                : new(
                    string.Join(',', volumes.Order(StringComparer.Ordinal)),
                    found.Min(claim => claim?.Time("metadata", "creationTimestamp")));
        }
        catch (ApiException refusal) when (refusal.IsRefusal)
        {
            return null;
        }
    }
}

/// <param name="Claimed">When the oldest of the claims was made.</param>
internal sealed record Mounted(string Name, DateTimeOffset? Claimed);
