using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Planning.Spec;

namespace RingOperator.Controller.Guarding;

/// <summary>The leader's part in making evictions and rollouts wait for one ring. It goes on while the ring is stalled.</summary>
internal sealed class RingGuard(ClusterCache cache, ApiClient api, EventRecorder events, TimeProvider time)
{
    private readonly GuardLabels _labels = new(cache, api);
    private readonly RingBudget? _budget = cache.Budgets is { } budgets ? new(budgets, api, events) : null;

    public PodOrderWriter Orders { get; } = new(cache, api, time);

    /// <summary>The spec to plan by: without a webhook nobody is made to wait, whatever the ring asks for.</summary>
    public RingSpec Effective(RingSpec spec) =>
        cache.Budgets is null ? spec with { Disruptions = spec.Disruptions with { Guard = false } } : spec;

    /// <summary>Brings the ring's labels and budget up to date.</summary>
    /// <param name="census">The ring's pods; null if the step did not get that far, and those with the label count.</param>
    public async Task<GuardState> KeepAsync(RingView ring, List<ObjectMeta>? census, Setbacks setbacks, CancellationToken cancel)
    {
        var key = ring.Meta.Key;
        var guarded = ring.IsGuarded && cache.Budgets is not null;
        List<PodView> pods = guarded ? census?.Select(Current).OfType<PodView>().ToList() ?? _labels.Of(key) : [];
        var state = GuardState.Of(pods.Select(pod => pod.Pod), ring.Spec?.Disruptions ?? new(), time.GetUtcNow());
        await setbacks.TryAsync(() => _labels.KeepAsync(key, pods, cancel));
        if (_budget is null || !cache.Budgets!.HasListed(key.Namespace))
        {
            return state with { BudgetUnknown = guarded };
        }

        await setbacks.TryAsync(() => _budget.KeepAsync(ring, pods, state.HoldsEveryEviction, cancel));
        return state;
    }

    /// <summary>With what this step has written on it.</summary>
    private PodView? Current(ObjectMeta pod) => cache.Pods.Get(pod.Key) is { } view && view.Meta.Uid == pod.Uid ? view : null;
}
