namespace RingOperator.Planning.Placement.Rules;

/// <summary>A member as placement sees it.</summary>
/// <param name="Zone">Members without one count as one zone together.</param>
/// <param name="Weight">Zero for a member that is leaving: it may hold copies now, and ends with none.</param>
internal sealed record Candidate(string Name, string? Zone = null, double Weight = 1);
