namespace RingOperator.Cli.Input;

/// <summary>Where a value stands in its file's text, from its anchor or tag to just after its last character.</summary>
internal readonly record struct Place(int Start, int End)
{
    /// <summary>For a field's value, the field's name.</summary>
    public (int Start, int End) Name { get; init; }

    /// <summary>
    /// For an object or a list that is not empty, its last entry. In a block list the start is that of the first dash.
    /// </summary>
    public (int Start, int End)? Last { get; init; }

    /// <summary>Whether it is an object or a list in brackets.</summary>
    public bool IsFlow { get; init; }

    /// <summary>Whether the text here is only an alias. What the value contains then stands at the anchor.</summary>
    public bool IsAlias { get; init; }

    /// <summary>Whether a merge key brought the field in, so that it stands in another object's text.</summary>
    public bool IsMerged { get; init; }
}

/// <param name="Target">The value at the anchor.</param>
internal sealed record Alias(Place Place, Node Target);
