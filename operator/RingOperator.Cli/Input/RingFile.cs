using System.Text.Json;
using System.Text.RegularExpressions;
using k8s.Models;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Resources;
using RingOperator.Planning.Spec;

namespace RingOperator.Cli.Input;

/// <summary>A ShardRing found in a user's manifests, and checked by the operator's own rules.</summary>
/// <param name="Source">The object as it was written, for messages about its fields.</param>
internal sealed partial record RingFile(string Namespace, string Name, RingSpec Spec, Node Source)
{
    /// <summary>Null if the manifest leaves it to the context.</summary>
    public string? WrittenNamespace => Source["metadata"]?["namespace"]?.Text;

    /// <param name="wanted">The ring's name, needed if the file has several.</param>
    public static RingFile Read(InputFile file, string? wanted)
    {
        var objects = YamlReader.Objects(file);
        var rings = objects.FindAll(node => node["kind"]?.Text == ShardRingApi.Kind);
        if (rings.Count == 0)
        {
            // Reading what was meant as a ring gives the better message.
            rings = objects.FindAll(node =>
                node["apiVersion"]?.Text?.StartsWith(ShardRingApi.Group, StringComparison.Ordinal) == true);
        }

        if (rings.Count == 0)
        {
            var kinds = objects.Select(node => node["kind"]?.Text).OfType<string>().Distinct().ToList();
            var others = kinds is [] ? "" : $", only {string.Join(", ", kinds)}";
            throw new InputException($"{file.Name}: It has no object of kind {ShardRingApi.Kind}{others}.");
        }

        return From(ObjectChoice.One(file, rings, wanted));
    }

    public static RingFile From(Node ring)
    {
        var spec = ReadSpec(ring);
        Schema.Check<V1ObjectMeta>(ring["metadata"], "metadata");
        var name = ring["metadata"]?["name"]?.Text ?? throw ring.Nearest("metadata").Error("metadata.name is required.");
        return NameFault(name) is { } fault
            ? throw ring.Nearest("metadata.name").Error(fault)
            : new(ObjectChoice.NamespaceOf(ring), name, spec, ring);
    }

    /// <summary>Why the API server would refuse a ring of this name; null if it would not.</summary>
    public static string? NameFault(string name) => name.Length <= ShardRingReader.MaxNameLength && Subdomain.IsMatch(name)
        ? null
        : $"A ring cannot be named \"{name}\": its name is up to {ShardRingReader.MaxNameLength} small letters, digits, dots and "
            + "dashes.";

    [GeneratedRegex(@"\A[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*\z")]
    private static partial Regex Subdomain { get; }

    private static RingSpec ReadSpec(Node ring)
    {
        try
        {
            return ShardRingReader.Read(JsonElement.Parse(ring.ToJson()), strict: true);
        }
        catch (ShardRingFormatException error)
        {
            var node = ring.Nearest(error.Path);
            var hint = error.Given is { } field && field != node.Text
                ? Spelling.SuggestField(field, error.Choices)
                : Spelling.Suggest(error.Given, error.Choices);
            throw node.Error(error.Message + hint);
        }
    }
}
