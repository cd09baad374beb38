using System.Collections.Concurrent;
using RingOperator.Protocol.Ownership;

namespace RingOperator.Protocol.Moves;

/// <summary>Counts <c>handoff.maxWait</c> down for each of a source's moves, from the first attempt at its cutover.</summary>
internal sealed class Patience(LocalMember local)
{
    private readonly ConcurrentDictionary<string, long> _firstAsked = [];

    /// <summary>Zero or less once the move can wait no longer.</summary>
    public TimeSpan LeftFor(string moveId)
    {
        var view = local.View;
        if (_firstAsked.Count > view.Moves.Length)
        {
            foreach (var ended in _firstAsked.Keys.Except(view.Moves.Select(move => move.Id)))
            {
                _firstAsked.TryRemove(ended, out _);
            }
        }

        // A grace period is running. Data that only this pod has cannot wait at all, and other moves must not wait in turn.
        var since = Math.Min(_firstAsked.GetOrAdd(moveId, local.Time.GetTimestamp()), view.StoppingSince ?? long.MaxValue);
        return view is { Stopping: true, IsExternal: false } ? TimeSpan.Zero : view.MaxWait - local.Time.GetElapsedTime(since);
    }
}
