using RingOperator.Protocol.Errors;

namespace RingOperator.Protocol.Tenure;

/// <summary>
/// Keeps moves away from an app whose last acquire failed. Only a real move can test that hook, and each holds requests until
/// its slots are given back, so one is let through at ever longer intervals.
/// </summary>
internal sealed class Probation(TimeProvider time)
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(5);

    private readonly Lock _lock = new();
    private Record? _record;

    /// <param name="problem">Null for an acquire that succeeded.</param>
    public void Note(string instance, string? problem)
    {
        lock (_lock)
        {
            _record = problem is null ? null
                : _record?.Instance == instance ? _record with { Problem = problem }
                : new(instance, problem, time.GetTimestamp(), FirstPause);
        }
    }

    /// <exception cref="HandoffException">It is not this move's turn to try.</exception>
    public void LetMoveThrough(string instance)
    {
        lock (_lock)
        {
            if (_record is { } record && record.Instance == instance)
            {
                var longer = record.Pause * 2 < LongestPause ? record.Pause * 2 : LongestPause;
                _record = time.GetElapsedTime(record.Since) >= record.Pause
                    ? record with { Since = time.GetTimestamp(), Pause = longer }
                    : throw new HandoffException(record.Problem);
            }
        }
    }

    private sealed record Record(string Instance, string Problem, long Since, TimeSpan Pause);
}
