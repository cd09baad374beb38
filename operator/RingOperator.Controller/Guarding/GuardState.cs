using RingOperator.Planning.Decisions;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Spec;

namespace RingOperator.Controller.Guarding;

/// <summary>What the marks on a ring's pods say, without asking the planner.</summary>
/// <param name="AskedFor">The pods that someone is still waiting to remove.</param>
/// <param name="HoldsEveryEviction">An eviction is being held, and no pod has a grant.</param>
/// <param name="NextLapse">When the first of those requests is forgotten, unless it is made again.</param>
internal sealed record GuardState(IReadOnlyList<Pod> AskedFor, bool HoldsEveryEviction, DateTimeOffset? NextLapse)
{
    private static readonly Finding Granted = new(RemovalHold.Granted, "The ring can spare the pod.");
    private static readonly Finding Undecided = new("Undecided", "The ring has yet to decide.");

    /// <summary>The namespace's budgets have not been listed, so the ring's own could not be kept.</summary>
    public bool BudgetUnknown { get; init; }

    public static GuardState Of(IEnumerable<Pod> all, DisruptionSpec spec, DateTimeOffset now)
    {
        var pods = all.Where(pod => pod is { Terminating: false, Finished: false }).ToList();
        var asked = pods.FindAll(pod => now - pod.Removal?.At < spec.ForgetAfter);
        return new(
            asked,
            asked.Exists(pod => pod.Removal!.By == Remover.Eviction) && !pods.Exists(pod => pod.RemovalGranted),
            asked.Min(pod => pod.Removal?.At) + spec.ForgetAfter);
    }

    /// <summary>The holds of a ring that took no step, for this cause.</summary>
    public List<RemovalHold> HeldBy(Finding? cause) =>
    [
        .. AskedFor.Select(pod =>
            new RemovalHold(pod.Name, pod.Removal!.By, pod.Removal.Since, pod.RemovalGranted ? Granted : cause ?? Undecided)),
    ];
}
