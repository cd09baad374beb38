namespace RingOperator.Cli.Input;

/// <summary>Picks one ring's object from a file that may hold several rings'.</summary>
internal static class ObjectChoice
{
    public static string NamespaceOf(Node resource) =>
        resource["metadata"]?["namespace"]?.Text is { Length: > 0 } name ? name : "default";

    /// <param name="wanted">A ring, as <c>name</c> or <c>namespace/name</c>; null if there should be only one.</param>
    /// <param name="suffix">What the objects' names have after their ring's.</param>
    public static Node One(InputFile file, List<Node> objects, string? wanted, string suffix = "")
    {
        var matches = objects.FindAll(node => wanted is null || wanted == RingOf(node) || wanted == FullName(node));
        return matches switch
        {
            [var only] => only,
            [] => throw new InputException($"{file.Name}: It has no ring {wanted}, only {Names(objects)}."),
            [var first, var second, ..] when FullName(first) == FullName(second) =>
                throw second.Error($"The ring {FullName(first)} is given twice; the first is on line {first.Line}."),
            _ => throw new InputException($"{file.Name}: It has several rings: {Names(matches)}. Choose one with --ring."),
        };

        string RingOf(Node node) => (node["metadata"]?["name"]?.Text ?? "") is var name
            && name.EndsWith(suffix, StringComparison.Ordinal) ? name[..^suffix.Length] : name;

        string FullName(Node node) => $"{NamespaceOf(node)}/{RingOf(node)}";

        string Names(List<Node> nodes) => string.Join(", ", nodes.Select(FullName));
    }
}
