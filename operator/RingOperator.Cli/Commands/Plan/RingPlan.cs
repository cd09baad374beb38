using System.Collections.Immutable;
using RingOperator.Cli.Input;
using RingOperator.Planning.Placement;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Plan;

/// <summary>Where a ring settles with given members, beside where it started.</summary>
internal sealed class RingPlan
{
    /// <param name="file">Where the spec was read, if in a file. A new ring has its name from there.</param>
    /// <param name="firstOrdinal">That of the ring's StatefulSet.</param>
    public RingPlan(RingSpec spec, RingFile? file, IEnumerable<Candidate> members, RoutingTable? from, int firstOrdinal = 0)
    {
        if (from is not null)
        {
            RefuseChange(file, "slots", spec.Slots, from.Slots);
            RefuseChange(file, "keyHash", spec.KeyHash, from.KeyHash);
        }

        // Those that leave come last, so that the indexes of the rest hold in the new table too.
        var staying = members.OrderBy(member => member.Name, StringComparer.Ordinal).ToList();
        var known = (from?.Members ?? []).ToDictionary(member => member.Name);
        var leaving = known.Keys.Except(staying.Select(member => member.Name));
        Members = [.. staying, .. leaving.Select(name => new Candidate(name, known[name].Zone, Weight: 0))];

        Placer = new(spec, firstOrdinal);
        if (Placer.Refusal(staying) is { } refusal)
        {
            throw Fault(file, "placement.algorithm", refusal);
        }

        var vnodes = Placer.VnodeCount(staying.Count, from?.Owners.Length ?? 1);
        var (owners, epochs) = from is null ? ([[]], [0]) : AfterMoves(from, Members);
        From = from;
        Before = Vnodes.Split(owners, vnodes);
        epochs = Vnodes.Split(epochs, vnodes);
        var settled = Placer.Place(Members, Before);
        Table = new(
            from?.Ring ?? $"{file!.Namespace}/{file.Name}",
            (from?.Generation ?? 0) + 1,
            spec.KeyHash,
            spec.Slots,
            [.. staying.Select(member => Admit(member, known.GetValueOrDefault(member.Name)))],
            settled,
            [.. epochs.Select((epoch, vnode) => KeepsPrimary(Before[vnode], settled[vnode]) ? epoch : epoch + 1)],
            moves: [])
        {
            Driver = spec.Handoff.Driver,
            Storage = spec.Storage,
        };
    }

    /// <summary>The members of <see cref="Table"/> in its order, and then those that leave.</summary>
    public ImmutableArray<Candidate> Members { get; }

    public Placer Placer { get; }

    public RoutingTable? From { get; }

    /// <summary>The owners that each of the new table's vnodes starts with, as indexes into <see cref="Members"/>.</summary>
    public ImmutableArray<ImmutableArray<int>> Before { get; }

    public RoutingTable Table { get; }

    public static bool KeepsPrimary(ImmutableArray<int> before, ImmutableArray<int> after) => before.IndexOf(after[0]) == 0;

    private static InputException Fault(RingFile? file, string field, string message) =>
        file?.Source.Nearest($"spec.{field}").Error(message) ?? new(message);

    private static void RefuseChange(RingFile? file, string field, object wanted, object present)
    {
        if (!wanted.Equals(present))
        {
            throw Fault(file, field, $"spec.{field} is {wanted}, but the table to start from has {present}. "
                + $"It cannot change, as keys would change slots. Set it to {present}, or plan a new ring.");
        }
    }

    private static Member Admit(Candidate member, Member? known) =>
        (known ?? new(member.Name)) with { Zone = member.Zone, Weight = member.Weight, State = MemberState.Active, Since = null };

    /// <summary>The table once its moves in flight have ended: committed, unless they were cancelled.</summary>
    private static (ImmutableArray<ImmutableArray<int>> Owners, ImmutableArray<long> Epochs) AfterMoves(
        RoutingTable table, ImmutableArray<Candidate> members)
    {
        var (owners, epochs) = (table.Owners.ToArray(), table.Epochs.ToArray());
        foreach (var move in table.Moves.Where(move => !move.Cancelled))
        {
            for (var vnode = table.VnodeOf(move.Slots.First); vnode <= table.VnodeOf(move.Slots.Last); vnode++)
            {
                owners[vnode] = move.Apply(owners[vnode]);
                epochs[vnode] += KeepsPrimary(table.Owners[vnode], owners[vnode]) ? 0 : 1;
            }
        }

        var indexes = members.Index().ToDictionary(entry => entry.Item.Name, entry => entry.Index);
        var renumbered = owners.Select(row => ImmutableArray.CreateRange(row, owner => indexes[table.Members[owner].Name]));
        return ([.. renumbered], [.. epochs]);
    }
}
