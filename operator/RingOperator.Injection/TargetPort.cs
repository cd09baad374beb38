namespace RingOperator.Injection;

/// <summary>A pod's port as a Service or a probe refers to it: by number, or else by name.</summary>
/// <param name="Text">The reference as it is written, which is a name unless there is a number.</param>
internal sealed record TargetPort(int? Number, string? Text)
{
    /// <param name="declared">One of a container's <c>ports</c>.</param>
    public bool RefersTo(PodField declared) =>
        Number is { } number ? number == declared["containerPort"].Number : Text == declared["name"].Text;
}
