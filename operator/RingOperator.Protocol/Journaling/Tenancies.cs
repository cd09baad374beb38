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
    public long? EpochOf(int slot)
    {
        for (var (low, high) = (0, Runs.Length - 1); low <= high;)
        {
            var middle = (low + high) / 2;
            if (Runs[middle].Slots.Contains(slot))
            {
                return Runs[middle].Epoch;
            }

            (low, high) = slot < Runs[middle].Slots.First ? (low, middle - 1) : (middle + 1, high);
        }

        return null;
    }

    public bool Overlaps(SlotRange slots) => Runs.Any(run => run.Slots.Overlaps(slots));

    public Tenancies With(Tenancies others) => Of(Except(others.Slots).Runs.Concat(others.Runs));

    public Tenancies Except(SlotSet slots) => new(
        [.. Runs.SelectMany(run => SlotSet.Of(run.Slots).Except(slots).Ranges.Select(rest => run with { Slots = rest }))]);

    /// <summary>Those that the others lack, or have with another epoch.</summary>
    public Tenancies Except(Tenancies others)
    {
        var byEpoch = others.Runs.ToLookup(run => run.Epoch, run => run.Slots);
        return Of(Runs.GroupBy(run => run.Epoch)
            .SelectMany(same => new Tenancies([.. same]).Except(SlotSet.Of(byEpoch[same.Key])).Runs));
    }
}
