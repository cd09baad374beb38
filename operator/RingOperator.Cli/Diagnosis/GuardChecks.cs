using System.Globalization;
using System.Text.Json;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Spec;
using static RingOperator.Cli.Output.Phrases;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks what makes evictions and rollouts wait for the ring: the webhook, and the budget behind it.</summary>
internal sealed class GuardChecks(RingSnapshot ring, RingSpec spec)
{
    public static readonly ApiKind Budget = new("policy/v1", "PodDisruptionBudget", "poddisruptionbudgets");

    public static readonly ApiKind Webhooks =
        new("admissionregistration.k8s.io/v1", "ValidatingWebhookConfiguration", "validatingwebhookconfigurations");

    /// <summary>The ring's size without its spare pods.</summary>
    private int Size => ring.Workload!.Workload.Replicas - ring.Ring.Status.SpareReplicas;

    public async Task<List<Problem>> RunAsync()
    {
        if (!spec.Stateful)
        {
            return [];
        }

        var labels = Labels.Of(ring.WorkloadJson.At("spec", "template"));
        var budgets = (await ring.TryAsync("the PodDisruptionBudgets", BudgetsAsync()))
            ?.FindAll(budget => Covers(budget.At("spec", "selector"), labels));
        var webhooks = spec.IsGuarded
            ? await ring.TryAsync("the webhook configurations", ring.Cluster.ListAsync(Webhooks, "", OperatorSearch.Label))
            : null;
        return [.. Webhook(webhooks), .. Budgets(budgets), .. Strategy()];
    }

    private static bool Covers(JsonElement selector, Labels labels) =>
        selector.Exists() && new Selector(selector) is var terms && (terms.Text is "" || terms.Matches(labels));

    private static string NameOf(JsonElement budget) => ObjectMeta.KeyOf(budget).Name;

    private IEnumerable<Problem> Webhook(List<JsonElement>? configurations)
    {
        if (!spec.IsGuarded)
        {
            yield return new(Severity.Note, "GuardOff",
                "Evictions and rollouts do not wait for the ring, so a pod has only its grace period to hand over its slots.",
                $"Remove spec.disruptions.guard with {ring.Hints.Kubectl($"edit shardring {ring.Key.Name}")}.");
        }
        else if (configurations?.Exists(each => each.Items("webhooks").Any()) == false)
        {
            yield return Problem.Warning("GuardMissing",
                $"The operator has no {Webhooks.Name}, so evictions and rollouts do not wait for the ring.",
                "Upgrade the operator's chart, with its webhook left on.");
        }
    }

    private IEnumerable<Problem> Budgets(List<JsonElement>? budgets)
    {
        // For a guarded ring the operator makes the one that is missing.
        if (budgets is [] && !spec.IsGuarded)
        {
            var selector = Hints.Quote(ring.Workload!.Selector.Text);
            yield return new(Severity.Note, "NoDisruptionBudget",
                "No PodDisruptionBudget covers the pods, so evictions can take them all at once, with none to hand over to.",
                $"Run {ring.Hints.Kubectl($"create pdb {ring.Key.Name} --selector {selector} --max-unavailable 1")}.");
        }
        else if (budgets is [_, _, ..])
        {
            yield return Problem.Error("SeveralBudgets",
                $"The PodDisruptionBudgets {FirstFew(budgets.Select(NameOf))} all cover the pods, so every eviction fails.",
                $"Narrow their selectors, or delete all but one with {ring.Hints.Kubectl("delete pdb NAME")}.");
        }
        else if (budgets is [var budget] && Size > 0 && Allowance(budget.At("spec")) is not 1 and var allowed)
        {
            var fix = $"Give it maxUnavailable: 1 and no minAvailable, with {ring.Hints.Kubectl($"edit pdb {NameOf(budget)}")}"
                + (spec.IsGuarded ? ", or delete it: the operator then keeps its own." : ".");
            yield return allowed < 1
                ? Problem.Warning("BudgetAllowsNothing",
                    $"PodDisruptionBudget {NameOf(budget)} lets none of {Counted(Size, "pod")} go, so a node's drain never ends.",
                    fix)
                : Problem.Warning("BudgetAllowsSeveral",
                    $"PodDisruptionBudget {NameOf(budget)} lets {allowed} pods be evicted at once"
                    + (spec.IsGuarded ? " while the operator is down." : "."),
                    fix);
        }
    }

    private IEnumerable<Problem> Strategy()
    {
        if (ring.WorkloadJson.Text("spec", "strategy", "type") == "Recreate")
        {
            var (severity, outcome) = spec.IsGuarded ? (Severity.Error, "a rollout waits for ever")
                : spec.HoldsData ? (Severity.Error, "a rollout loses the data")
                : (Severity.Warning, "a rollout stops all work until a new pod is ready");
            yield return new(severity, "RecreateStrategy",
                $"{spec.WorkloadRef} starts no new pod until the old ones have gone, so the last has none to hand its slots to, "
                + $"and {outcome}.",
                "Set its spec.strategy.type to RollingUpdate.");
        }
    }

    /// <summary>How many pods a budget lets go while all are ready. One that names neither bound lets none.</summary>
    private int Allowance(JsonElement budget) =>
        budget.At("maxUnavailable").Exists() ? Pods(budget.At("maxUnavailable"))
        : budget.At("minAvailable").Exists() ? Size - Pods(budget.At("minAvailable"))
        : 0;

    /// <summary>Kubernetes rounds a percentage up.</summary>
    private int Pods(JsonElement bound)
    {
        var text = $"{bound}";
        var number = int.TryParse(text.TrimEnd('%'), CultureInfo.InvariantCulture, out var parsed) ? parsed : 0;
        return text.EndsWith('%') ? ((number * Size) + 99) / 100 : number;
    }

    private async Task<List<JsonElement>?> BudgetsAsync() =>
        await ring.Cluster.ListAsync(Budget, ring.Key.Namespace)
        ?? await ring.Cluster.ListAsync(Budget with { ApiVersion = "policy/v1beta1" }, ring.Key.Namespace);
}
