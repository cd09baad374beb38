namespace RingOperator.Controller.Resources;

/// <summary>A ShardRing that is not valid. The message is the path followed by the cause.</summary>
/// <param name="path">The field at fault, such as <c>spec.placement.replicationFactor</c>. It may be one that is missing.</param>
/// <param name="cause">What is wrong, as the rest of a sentence that starts with the path.</param>
internal sealed class ShardRingFormatException(string path, string cause) : FormatException($"{path} {cause}")
{
    public string Path => path;

    public string Cause => cause;

    /// <summary>The field name or value that was not recognized, if that is the fault.</summary>
    public string? Given { get; init; }

    /// <summary>The names that would have been, from which to suggest the nearest.</summary>
    public IReadOnlyList<string> Choices { get; init; } = [];
}
