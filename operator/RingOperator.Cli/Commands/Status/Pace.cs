namespace RingOperator.Cli.Commands.Status;

/// <summary>Measures how fast each ring's handoff goes, from the readings that a watch takes.</summary>
internal sealed class Pace
{
    /// <summary>Moves end in waves, so a shorter time says little.</summary>
    private static readonly TimeSpan Shortest = TimeSpan.FromSeconds(4);

    private readonly Dictionary<string, (DateTimeOffset Began, int First, int Last)> _runs = [];

    /// <summary>Takes a reading. Null until enough has been seen; a new change to the ring starts it again.</summary>
    public TimeSpan? TimeLeft(string ring, int toMove, DateTimeOffset now)
    {
        var continues = _runs.TryGetValue(ring, out var run) && toMove > 0 && toMove <= run.Last;
        var (began, first) = continues ? (run.Began, run.First) : (now, toMove);
        _runs[ring] = (began, first, toMove);
        return toMove < first && now - began >= Shortest ? (now - began) * toMove / (first - toMove) : null;
    }
}
