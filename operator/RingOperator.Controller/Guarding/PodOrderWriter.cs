using System.Globalization;
using System.Text.Json.Nodes;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Planning.Decisions;

namespace RingOperator.Controller.Guarding;

/// <summary>Carries out the <see cref="PodOrders"/> of one ring. A pod that is terminating is left as it is.</summary>
internal sealed class PodOrderWriter(ClusterCache cache, ApiClient api, TimeProvider time)
{
    /// <summary>The UIDs of pods whose grant may have been written without the cache showing it yet.</summary>
    private readonly HashSet<string> _maybeGranted = [];

    public async Task CarryOutAsync(PodOrders orders, IEnumerable<PodView> observed, Setbacks setbacks, CancellationToken cancel)
    {
        var pods = observed.Where(pod => !pod.Meta.Deleting).ToList();
        _maybeGranted.IntersectWith(pods.Select(pod => pod.Meta.Uid));

        // The ring can spare the new pods only in place of the old, so no grant is given while one is left to take back.
        var revoked = true;
        foreach (var pod in pods.Where(pod => !orders.Granted.Contains(pod.Meta.Uid)))
        {
            var forget = pod.Pod.Removal is not null && orders.Forgotten.Contains(pod.Meta.Uid);
            var revoke = pod.Pod.RemovalGranted || IsSpared(pod) || _maybeGranted.Contains(pod.Meta.Uid);
            if (forget || revoke)
            {
                revoked &= await setbacks.TryAsync(() => MarkAsync(pod, granted: false, forget, cancel)) || !revoke;
            }
        }

        foreach (var pod in pods.Where(pod => revoked && orders.Granted.Contains(pod.Meta.Uid)))
        {
            var forget = pod.Pod.Removal is not null && orders.Forgotten.Contains(pod.Meta.Uid);
            if (forget || !pod.Pod.RemovalGranted || IsSpared(pod) != pod.Pod.Removal is not null)
            {
                await setbacks.TryAsync(() => MarkAsync(pod, granted: true, forget, cancel));
            }
        }

        foreach (var pod in pods.Where(pod => orders.Replaced.Contains(pod.Meta.Uid)))
        {
            await setbacks.TryAsync(() => api.DeleteAsync(ApiKind.Pod, pod.Meta, cancel));
        }

        foreach (var pod in pods.Where(pod => pod.Pod.Ready && orders.Unreachable.Contains(pod.Meta.Uid)))
        {
            await setbacks.TryAsync(() => MarkUnreadyAsync(pod.Meta, cancel));
        }
    }

    private static bool IsSpared(PodView pod) => pod.Labels[ShardRingApi.SparedLabel] is not null;

    /// <summary>A grant holds only for the pod as it was observed, and a request that was just renewed must stay.</summary>
    private async Task MarkAsync(PodView pod, bool granted, bool forget, CancellationToken cancel)
    {
        var marks = new PodMarks { IfVersion = granted || forget ? pod.Meta.Version : null };
        marks.Annotations[ShardRingApi.RemovalGrantedAnnotation] = granted ? "true" : null;
        marks.Labels[ShardRingApi.SparedLabel] = granted && !forget && pod.Pod.Removal is not null ? "true" : null;
        if (forget)
        {
            marks.Annotations[ShardRingApi.RemovalRequestedAnnotation] = null;
        }

        try
        {
            await marks.WriteAsync(api, cache, pod.Meta.Key, cancel);
            _maybeGranted.Remove(pod.Meta.Uid);
        }
        catch (ApiException error) when (granted && !error.IsConflict && !error.IsRefusal)
        {
            _maybeGranted.Add(pod.Meta.Uid);
            throw;
        }
    }

    /// <summary>A merge patch replaces all the conditions, which the cache does not keep, so they are read first.</summary>
    private async Task MarkUnreadyAsync(ObjectMeta pod, CancellationToken cancel)
    {
        if (await api.GetAsync(ApiKind.Pod, pod.Key, cancel) is not { } live
            || PodView.From(live) is not { Pod.Ready: true } view
            || view.Meta.Uid != pod.Uid)
        {
            return;
        }

        var conditions = JsonArray.Create(live.At("status", "conditions"))!;
        var ready = conditions.First(condition => (string?)condition!["type"] == "Ready")!;
        (ready["status"], ready["reason"]) = ("False", "RingMemberUnreachable");
        ready["message"] = "The ring's operator cannot reach this pod's sidecar.";
        ready["lastTransitionTime"] = time.GetUtcNow().UtcDateTime.ToString("s", CultureInfo.InvariantCulture) + "Z";
        var patch = new JsonObject
        {
            ["metadata"] = new JsonObject { ["resourceVersion"] = view.Meta.Version },
            ["status"] = new JsonObject { ["conditions"] = conditions },
        };
        cache.Pods.Offer(PodView.From(await api.PatchStatusAsync(ApiKind.Pod, pod.Key, patch, cancel)));
    }
}
