using System.Text.Json;
using RingOperator.Cli.Commands.Inject.Editing;
using RingOperator.Cli.Input;
using RingOperator.Cli.Output;
using RingOperator.Controller.Kubernetes;
using RingOperator.Injection;

namespace RingOperator.Cli.Commands.Inject;

/// <summary>The StatefulSet or Deployment to put on a ring, among the user's other objects.</summary>
internal sealed record AppWorkload(Part Source, List<Part> Objects)
{
    public static readonly string[] Kinds = ["StatefulSet", "Deployment"];

    public Part Labels => LabelsOf(Source);

    public Part Template => Source["spec"]["template"];

    /// <summary>The template as the user wrote it, for the rules that know only a pod.</summary>
    public MemberPod Pod => field ??= new(Template.Node is { } node ? JsonElement.Parse(node.ToJson()) : default);

    /// <summary>The pods' ServiceAccount, if the manifests have it.</summary>
    public Part? Account => Others("ServiceAccount").FirstOrDefault(account => account.Name == Pod.Account);

    public IEnumerable<Part> Services => Others("Service").Where(service => Selects(service["spec"]["selector"], Labels));

    /// <summary>The ShardRing that the manifests already have for it.</summary>
    public Part? Ring => Others(ShardRingApi.Kind).FirstOrDefault(ring => IsNamedBy(ring["spec"]["workloadRef"]));

    /// <param name="wanted">As <c>name</c> or <c>kind/name</c>; null if there should be no doubt.</param>
    public static AppWorkload Choose(string file, List<Part> objects, string? wanted)
    {
        objects.ForEach(ManifestSchema.Check);
        var all = objects.Where(IsWorkload).Select(each => new AppWorkload(each, objects)).ToList();
        var matches = wanted is not null
            ? all.FindAll(each => wanted == each.Source.Name || wanted.Equals(each.Reference, StringComparison.OrdinalIgnoreCase))
            : all.FindAll(each => each.Ring is not null) is [_] ringed ? ringed : all;
        var names = string.Join(", ", all.Select(each => each.Reference));
        var chosen = matches switch
        {
            [var only] => only,
            [] when all is [] => throw new InputException($"{file}: It has no StatefulSet or Deployment{KindsIn(objects)}."),
            [] => throw new InputException($"{file}: It has no workload {wanted}, only {names}."),
            [var first, var second, ..] when first.Reference == second.Reference => throw second.Source.Error(
                $"{second.Source.Title} is given twice; first at {first.Source.Nearest.File}:{first.Source.Nearest.Line}."),
            _ => throw new InputException($"{file}: It has several workloads: {names}. Choose one with --workload."),
        };
        return chosen.Source.Name is null or "" ? throw chosen.Source["metadata"].Error("metadata.name is required.")
            : !chosen.Pod.OwnContainers.Any()
                ? throw chosen.Template["spec"]["containers"].Error("spec.template.spec.containers is required.")
            : chosen;
    }

    public static bool Selects(Part selector, Part labels) =>
        selector.Node?.Fields is { Count: > 0 } wanted && wanted.All(label => labels[label.Key].Text == label.Value.Text);

    public static Part LabelsOf(Part workload) => workload["spec"]["template"]["metadata"]["labels"];

    /// <summary>The objects of a kind in its namespace. One that names none goes wherever it is applied.</summary>
    public IEnumerable<Part> Others(string kind) => Objects.Where(other =>
        other.Kind == kind && !ReferenceEquals(other.Node, Source.Node)
        && (other.Namespace is null || Source.Namespace is null || other.Namespace == Source.Namespace));

    /// <summary>KEDA leaves the kind out for a Deployment.</summary>
    public bool IsNamedBy(Part reference) =>
        (reference["kind"].Text ?? "Deployment") == Source.Kind && reference["name"].Text == Source.Name;

    /// <summary>The start of a new object in its namespace.</summary>
    public string Header(string apiVersion, string kind, string name) => $"""
        apiVersion: {apiVersion}
        kind: {kind}
        metadata:
          name: {YamlOutput.Quote(name)}
          {(Source.Namespace is { } space ? $"namespace: {YamlOutput.Quote(space)}" : "")}
        """;

    private string Reference => $"{Source.Kind!.ToLowerInvariant()}/{Source.Name}";

    // Other projects use these kinds' names too, such as OpenKruise for its StatefulSet.
    private static bool IsWorkload(Part part) => Kinds.Contains(part.Kind) && part["apiVersion"].Text == "apps/v1";

    private static string KindsIn(List<Part> objects) =>
        objects.Where(each => each.Kind is not null).ToList() is [_, ..] named
            ? " of apps/v1, only " + string.Join(", ", named.Select(each =>
                Kinds.Contains(each.Kind) ? $"{each.Kind} of {each["apiVersion"].Text ?? "no apiVersion"}" : each.Kind)
                .Distinct())
            : "";
}
