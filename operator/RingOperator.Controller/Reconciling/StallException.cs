using RingOperator.Planning.Decisions;

namespace RingOperator.Controller.Reconciling;

/// <summary>The ring cannot go on until someone acts. It keeps its table, and its status names the cause.</summary>
internal sealed class StallException(string reason, string message) : Exception(message)
{
    public Finding Finding { get; } = new(reason, message);

    /// <summary>No watch will tell when the cause is gone, so look again with backoff.</summary>
    public bool Recheck { get; init; }
}
