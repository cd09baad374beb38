namespace RingOperator.Planning.Decisions;

/// <summary>What a step measured beyond the ring's status. Only metrics and traces read it.</summary>
/// <param name="Asked">The size that the ring is heading for.</param>
/// <param name="MovesCommitted">Moves that this step took out of the table, with their outcome in force.</param>
/// <param name="MovesGivenUp">Those that it took out without.</param>
/// <param name="OldestMove">When the oldest move still in flight was published.</param>
/// <param name="Fill">
/// The lowest and the highest ratio of a member's copies to its share; null while no member is due one. A share rounded up or
/// down counts as met, so a ring that is as even as it can be has 1 for both.
/// </param>
internal sealed record StepFigures(
    int Asked, int MovesCommitted, int MovesGivenUp, DateTimeOffset? OldestMove, (double Least, double Most)? Fill);
