using RingOperator.Cli.Input;

namespace RingOperator.Cli.Commands.Inject.Editing;

/// <summary>Edits and comparisons of values alone, whatever their text. They say what an edit of the text must come to.</summary>
internal static class NodeTree
{
    /// <param name="step">A field's name or an item's index.</param>
    public static Node? Child(Node? node, object step) =>
        step is string name ? node?.Fields?.GetValueOrDefault(name) : node?.Items?[(int)step];

    /// <param name="change">Is given null for a field that is missing, and returns null to remove it.</param>
    public static Node? Change(Node? node, ReadOnlySpan<object> path, Func<Node?, Node?> change)
    {
        if (path is not [var step, .. var rest])
        {
            return change(node);
        }

        var child = Change(Child(node, step), rest, change);
        if (step is int index)
        {
            return node! with { Items = [.. node.Items!.Select((item, at) => at == index ? child! : item)] };
        }

        var fields = new OrderedDictionary<string, Node>(node?.Fields ?? []);
        fields.Remove((string)step);
        if (child is not null)
        {
            fields.Add((string)step, child);
        }

        return new("", 0) { Fields = fields };
    }

    /// <summary>The order of fields and the quotes around strings make no difference.</summary>
    public static bool Same(Node one, Node other) => (one, other) switch
    {
        ({ Fields: { } these }, { Fields: { } those }) => these.Count == those.Count
            && these.All(field => those.TryGetValue(field.Key, out var value) && Same(field.Value, value)),
        ({ Items: { } these }, { Items: { } those }) => these.Count == those.Count && these.Zip(those, Same).All(same => same),
        ({ Text: not null }, { Text: not null }) =>
            (one.Text, one.Quoted) == (other.Text, other.Quoted) || one.ToJson().SequenceEqual(other.ToJson()),
        _ => one.IsNull && other.IsNull,
    };
}
