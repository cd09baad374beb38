using System.Globalization;
using System.Text.Json.Nodes;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Planning.Decisions;

namespace RingOperator.Controller.Guarding;

/// <summary>
/// One ring's PodDisruptionBudget, which limits evictions when the webhook does not answer. The API server refuses to evict a
/// pod that has two budgets, so this one gives way to any other.
/// </summary>
internal sealed class RingBudget(BudgetWatch budgets, ApiClient api, EventRecorder events)
{
    /// <summary>The UIDs of the budgets that have been warned of.</summary>
    private readonly HashSet<string> _warned = [];

    /// <param name="pods">The pods to guard; with none, the ring has no budget.</param>
    /// <param name="shut">Whether it should let no pod go, and not one at a time.</param>
    public async Task KeepAsync(RingView ring, IReadOnlyList<PodView> pods, bool shut, CancellationToken cancel)
    {
        var key = BudgetView.KeyFor(ring.Meta.Key);
        var all = budgets.Cache.Find(key.Namespace);
        var own = all.Find(budget => budget.Ring == ring.Meta.Key.Name);
        var others = all.FindAll(budget => budget.Ring is null && pods.Any(budget.Selects));
        foreach (var loose in others.Where(other => other.LetsGo(ring.Status.Replicas) > 1))
        {
            WarnOnce(ring, loose, "BudgetTooLoose", $"The PodDisruptionBudget {loose.Meta.Key.Name} takes the place of the "
                + "ring's own, and lets several pods go at once while the operator is down. Set its maxUnavailable to 1, "
                + "or delete it.");
        }

        if (pods.Count == 0 || others.Count > 0)
        {
            await (own is null ? Task.CompletedTask : api.DeleteAsync(budgets.Kind, own.Meta, cancel));
        }
        else if (own is null && budgets.Cache.Get(key) is { } namesake)
        {
            WarnOnce(ring, namesake, "ForeignBudget", $"The ring has no PodDisruptionBudget, since {key.Name} is not its own "
                + "and it needs that name. Delete or rename that budget.");
        }
        else
        {
            await WriteAsync(ring.Meta, own, shut ? 0 : 1, cancel);
        }
    }

    /// <summary>A pod that the ring has spared is left out, so that a pod that is down elsewhere cannot keep it back.</summary>
    private static JsonObject SelectorFor(ObjectMeta ring) => new()
    {
        ["matchLabels"] = new JsonObject { [ShardRingApi.GuardedLabel] = ring.Key.Name },
        ["matchExpressions"] =
            new JsonArray(new JsonObject { ["key"] = ShardRingApi.SparedLabel, ["operator"] = "DoesNotExist" }),
    };

    /// <summary>Not its policy for unready pods: a server that does not know that field drops it.</summary>
    private static bool IsAsWanted(BudgetView own, ObjectMeta ring, int maxUnavailable) =>
        own.MaxUnavailable == maxUnavailable.ToString(CultureInfo.InvariantCulture)
        && own.Selector.Text == $"{ShardRingApi.GuardedLabel}={ring.Key.Name},!{ShardRingApi.SparedLabel}"
        && own.Meta.Controller?.Uid == ring.Uid;

    private async Task WriteAsync(ObjectMeta ring, BudgetView? own, int maxUnavailable, CancellationToken cancel)
    {
        if (own is not null && IsAsWanted(own, ring, maxUnavailable))
        {
            return;
        }

        var (kind, key) = (budgets.Kind, BudgetView.KeyFor(ring.Key));
        var owner = ApiKind.ShardRing.ReferenceTo(ring);
        owner["controller"] = true;
        var body = kind.New(key);
        body["metadata"]!["labels"] = new JsonObject { [ShardRingApi.RingLabel] = ring.Key.Name };
        body["metadata"]!["ownerReferences"] = new JsonArray(owner);
        body["spec"] = new JsonObject
        {
            ["maxUnavailable"] = maxUnavailable,
            ["selector"] = SelectorFor(ring),
            ["unhealthyPodEvictionPolicy"] = "AlwaysAllow",
        };
        if (own is not null)
        {
            body["metadata"]!["resourceVersion"] = own.Meta.Version;
        }

        var written = await (own is null
            ? api.CreateAsync(kind, key.Namespace, body, cancel)
            : api.UpdateAsync(kind, key, body, cancel));
        budgets.Cache.Offer(BudgetView.From(kind, written));
    }

    private void WarnOnce(RingView ring, BudgetView budget, string reason, string message)
    {
        if (_warned.Add(budget.Meta.Uid))
        {
            events.Record(ApiKind.ShardRing, ring.Meta, new RingEvent(reason, message, Warning: true));
        }
    }
}
