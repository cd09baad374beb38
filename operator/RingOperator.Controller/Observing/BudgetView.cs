using System.Globalization;
using System.Text.Json;
using RingOperator.Controller.Kubernetes;

namespace RingOperator.Controller.Observing;

/// <summary>A PodDisruptionBudget's spec. Its counts are kept as written: a number, or a percentage.</summary>
/// <param name="Ring">The ring that the operator made it for; null for a user's own.</param>
/// <param name="SelectsAll">Its selector is empty, which in <c>policy/v1</c> means every pod of the namespace.</param>
internal sealed record BudgetView(
    ObjectMeta Meta, string? Ring, Selector Selector, bool SelectsAll, string? MaxUnavailable, string? MinAvailable)
    : ObjectView(Meta)
{
    public static ObjectKey KeyFor(ObjectKey ring) => ring with { Name = $"{ring.Name}-guard" };

    public static BudgetView From(ApiKind kind, JsonElement json)
    {
        var (meta, spec) = (ObjectMeta.From(json), json.At("spec"));
        var selector = new Selector(spec.At("selector"));
        var ring = Labels.Of(json)[ShardRingApi.RingLabel];
        return new(
            meta,
            ring is not null && KeyFor(meta.Key with { Name = ring }) == meta.Key ? ring : null,
            selector,
            kind == ApiKind.Budget && spec.At("selector").Exists() && selector.Text is "",
            Count("maxUnavailable"),
            Count("minAvailable"));

        string? Count(string field) => spec.At(field).Exists() ? spec.At(field).ToString() : null;
    }

    public bool Selects(PodView pod) => SelectsAll || Selector.Matches(pod.Labels);

    /// <summary>How many of so many healthy pods it lets go at once.</summary>
    public int LetsGo(int pods) => Scaled(MaxUnavailable, pods) ?? pods - Scaled(MinAvailable, pods) ?? 0;

    /// <summary>Kubernetes rounds a percentage up.</summary>
    private static int? Scaled(string? count, int pods) =>
        !int.TryParse(count?.TrimEnd('%'), CultureInfo.InvariantCulture, out var number) ? null
        : count.EndsWith('%') ? (int)Math.Ceiling(pods * (double)number / 100)
        : number;
}
