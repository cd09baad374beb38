using System.Collections.Immutable;
using System.Text.Json.Serialization;

namespace RingOperator.Routing;

/// <summary>
/// A change of owners that two sidecars are carrying out. Members are indexes into the table's list.
/// The target is sent a copy unless it owns one already.
/// </summary>
/// <param name="Id">Unique for the ring's life.</param>
/// <param name="Slots">One vnode when published; more, all with the same owners, if vnodes split since.</param>
/// <param name="Source">The primary.</param>
/// <param name="Target">The member that gains a copy, the primary's role, or both.</param>
/// <param name="Promote">Whether the target becomes primary.</param>
/// <param name="Leaves">The owner that gives up its copy at the commit, if any.</param>
public sealed record Move(
    string Id,
    SlotRange Slots,
    int Source,
    int Target,
    bool Promote,
    int? Leaves = null)
{
    /// <summary>Whether the operator has asked both sides to go no further.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Cancelled { get; init; }

    /// <summary>The table that first listed the move.</summary>
    public Publication? Published { get; init; }

    /// <summary>
    /// The target is a replica that is about to restart. It only notes how far its copy goes, and the commit parks that copy.
    /// </summary>
    [JsonInclude, JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    internal bool Parks { get; init; }

    /// <summary>The owners once this move is committed.</summary>
    public ImmutableArray<int> Apply(ImmutableArray<int> owners)
    {
        var others = owners.Remove(Target).Remove(Leaves ?? -1);
        return Promote ? others.Insert(0, Target) : others.Add(Target);
    }
}

/// <summary>When a table was written.</summary>
/// <param name="Generation">The table's.</param>
/// <param name="At">By the operator's clock.</param>
public sealed record Publication(long Generation, DateTimeOffset At);
