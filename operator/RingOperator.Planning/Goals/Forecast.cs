using System.Collections.Immutable;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Placement;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Sizing;

namespace RingOperator.Planning.Goals;

/// <summary>Where a stateless algorithm will put copies once the awaited pods have joined, as far as that can be known.</summary>
internal static class Forecast
{
    /// <summary>For each vnode, members that are going to own it. Pods yet to come have indexes past the candidates'.</summary>
    public static ImmutableArray<ImmutableArray<int>> Of(Draft draft, RingSize size, Placer placer, List<Candidate> candidates)
    {
        var sharing = candidates.FindAll(candidate => candidate.Weight > 0);
        var all = new List<Candidate>(candidates);
        var known = draft.Members.ToDictionary(member => member.Name);
        for (var position = 0; position < size.Kept; position++)
        {
            var pod = sharing[^1] with { Name = $"{draft.Spec.WorkloadRef.Name}-{placer.FirstOrdinal + position}" };
            if (!known.TryGetValue(pod.Name, out var member))
            {
                all.Add(pod);
            }
            else if (member is { Down: false, Departure: not Departure.Annotated } && all[member.Index].Weight == 0)
            {
                all[member.Index] = all[member.Index] with { Weight = member.Entry.Weight };
            }
        }

        // Only a StatefulSet's pods have names before they exist. None has a zone by then, and replicas depend on zones.
        var copies = sharing.TrueForAll(member => member.Zone is null) ? placer.ReplicationFactor : 1;
        return !draft.Spec.IsStatefulSet || placer.Refusal(all) is not null
            ? Vnodes.Unowned(draft.Owners.Count)
            : (placer with { ReplicationFactor = copies }).PlaceAfresh(all);
    }
}
