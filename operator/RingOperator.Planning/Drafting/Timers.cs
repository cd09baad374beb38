namespace RingOperator.Planning.Drafting;

/// <summary>
/// The deadlines that one step's decision depends on. A rule that waits for a time sets a timer, and the step is taken again
/// when the first of them expires. So a rule sets its timer last, once nothing but time stands in its way.
/// </summary>
internal sealed class Timers(DateTimeOffset now)
{
    /// <summary>The earliest deadline that still lies ahead.</summary>
    public DateTimeOffset? Next { get; private set; }

    public Timer Set(DateTimeOffset deadline)
    {
        if (deadline > now && (Next is null || deadline < Next))
        {
            Next = deadline;
        }

        return new(Expired: deadline <= now);
    }

    public readonly record struct Timer(bool Expired);
}
