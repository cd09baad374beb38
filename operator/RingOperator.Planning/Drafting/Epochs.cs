using System.Collections.Immutable;
using RingOperator.Planning.Placement.Rules;

namespace RingOperator.Planning.Drafting;

/// <summary>Each vnode's epoch in a draft. However often one step changes a primary, the epoch rises once.</summary>
internal sealed class Epochs(ImmutableArray<long> stored)
{
    private static readonly DateTimeOffset Zero = new(2020, 1, 1, 0, 0, 0, TimeSpan.Zero);

    private long[] _current = [.. stored];

    // The highest epoch that some member may have served with. A new primary gets the one after it.
    private long[] _spent = [.. stored];

    public long this[int vnode] => _current[vnode];

    /// <summary>Where the epochs of a ring start whose state is kept elsewhere.</summary>
    public static long ByClock(DateTimeOffset now) => (long)(now - Zero).TotalSeconds;

    public void RaiseForNewPrimary(int vnode) => _current[vnode] = _spent[vnode] + 1;

    /// <summary>Notes that a member has already served with the vnode's epoch.</summary>
    public void MarkSpent(int vnode) => _spent[vnode] = _current[vnode];

    /// <summary>Passes over the next epoch, with which a member may have served.</summary>
    public void SkipNext(int vnode)
    {
        _spent[vnode]++;
        RaiseForNewPrimary(vnode);
    }

    /// <summary>Makes sure that the vnode's next primary gets a higher epoch than this.</summary>
    public void SpendUpTo(int vnode, long epoch) => _spent[vnode] = Math.Max(_spent[vnode], epoch);

    public void Advance(int vnode, long count) => _current[vnode] = _spent[vnode] += count;

    public void SplitInto(int vnodes) =>
        (_current, _spent) = ([.. Vnodes.Split([.. _current], vnodes)], [.. Vnodes.Split([.. _spent], vnodes)]);

    public ImmutableArray<long> ToImmutable() => [.. _current];
}
