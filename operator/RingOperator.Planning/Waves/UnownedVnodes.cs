using System.Collections.Immutable;
using RingOperator.Planning.Drafting;
using RingOperator.Routing;

namespace RingOperator.Planning.Waves;

/// <summary>
/// A vnode that nobody owns has no data to carry, and gets its owners at once. After a loss, though, members may have
/// different remains of it, so it gets a primary alone and its replicas are copied from that.
/// </summary>
internal sealed class UnownedVnodes(Draft draft, Receivers receivers)
{
    private readonly List<MemberFacts> _withParkedCopies = draft.Members.FindAll(member => member.Parked.Count > 0);

    public void Assign(int vnode, ImmutableArray<int> goal)
    {
        // Outside storage remembers the epochs of a ring that was deleted or restored, so they start from the clock's seconds.
        if (draft.Spec.StateIsExternal)
        {
            draft.Epochs.SpendUpTo(vnode, Epochs.ByClock(draft.Now));
        }

        // A parked copy is the best of such remains, and is waited for.
        var keeper = _withParkedCopies.Where(member => member.Parked.Contains(vnode)).MinBy(member => !member.Healthy);
        if (keeper is null)
        {
            var mayHaveRemains = draft.Spec.Stateful && draft.WasEverOwned(vnode);
            AddOwners(vnode, mayHaveRemains ? goal.Take(1) : goal);
        }
        else if (keeper.Healthy)
        {
            draft.SetOwners(vnode, OwnerRows.Of([keeper.Index]));
        }
    }

    private void AddOwners(int vnode, IEnumerable<int> planned)
    {
        foreach (var member in planned)
        {
            if (receivers.Choose(vnode, draft.Members[member], leaves: null) is { } owner && !draft.Owns(owner, vnode))
            {
                receivers.CountCopy(owner);
                draft.SetOwners(vnode, OwnerRows.Of([.. draft.Owners[vnode], owner.Index]));
            }
        }
    }
}
