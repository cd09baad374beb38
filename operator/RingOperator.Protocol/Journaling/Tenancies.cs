using System.Collections.Immutable;
using RingOperator.Routing;

namespace RingOperator.Protocol.Journaling;

/// <summary>Slots that an app is told to work on, and the epoch that it is to do so with.</summary>
internal sealed record Tenancy(SlotRange Slots, long Epoch);

/// <summary>Some slots, each with an epoch.</summary>
/// <param name="Runs">Ascending. No two overlap, and neighbours with one epoch are merged.</param>
internal sealed record Tenancies(ImmutableArray<Tenancy> Runs)
{
    public static readonly Tenancies None = new(ImmutableArray<Tenancy>.Empty);

    internal bool IsEmpty => Runs.IsEmpty;

    internal SlotSet Slots => SlotSet.Of(Runs.Select(run => run.Slots));

    /// <param name="runs">No two may overlap.</param>
    public static Tenancies Of(IEnumerable<Tenancy> runs)
    {
        var merged = ImmutableArray.CreateBuilder<Tenancy>();
        foreach (var run in runs.OrderBy(run => run.Slots.First))
        {
            if (merged is [.., var last] && last.Epoch == run.Epoch && last.Slots.Last + 1 == run.Slots.First)
            {
                merged[^1] = last with { Slots = new(last.Slots.First, run.Slots.Last) };
            }
            else
            {
                merged.Add(run);
            }
        }

        return new(merged.DrainToImmutable());
    }

    /// <summary>Every request asks this, so it does not allocate.</summary>
    public long? EpochOf(int slot) => RunFrom(slot) is { } run && run.Slots.First <= slot ? run.Epoch : null;

    public bool Overlaps(SlotRange slots) => RunFrom(slots.First)?.Slots.First <= slots.Last;

    public bool Covers(Tenancy tenancy) => RunFrom(tenancy.Slots.First) is { } run && run.Epoch == tenancy.Epoch
        && run.Slots.First <= tenancy.Slots.First && tenancy.Slots.Last <= run.Slots.Last;

    public Tenancies With(Tenancies others) => Of(Except(others.Slots).Runs.Concat(others.Runs));

    public Tenancies Except(SlotSet slots)
    {
        // Each piece that is left lies within one run.
        var pieces = new SlotSet([.. Runs.Select(run => run.Slots)]).Except(slots).Ranges;
        return new([.. pieces.Select(piece => RunFrom(piece.First)! with { Slots = piece })]);
    }

    /// <summary>Those that the others lack, or have with another epoch.</summary>
    public Tenancies Except(Tenancies others)
    {
        var byEpoch = others.Runs.ToLookup(run => run.Epoch, run => run.Slots);
        return Of(Runs.GroupBy(run => run.Epoch)
            .SelectMany(same => new Tenancies([.. same]).Except(SlotSet.Of(byEpoch[same.Key])).Runs));
    }

    /// <summary>The first run that ends at this slot or after it.</summary>
    private Tenancy? RunFrom(int slot)
    {
        var (low, high) = (0, Runs.Length);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = Runs[middle].Slots.Last < slot ? (middle + 1, high) : (low, middle);
        }

        return low < Runs.Length ? Runs[low] : null;
    }
}
