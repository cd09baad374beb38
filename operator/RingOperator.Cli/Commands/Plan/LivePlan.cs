using RingOperator.Cli.Input;
using RingOperator.Cli.Output;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Controller.Observing;
using RingOperator.Planning.Drafting;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Sizing;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Plan;

/// <summary>Plans a change to a live ring. The operator's own rules say which pods would leave.</summary>
internal static class LivePlan
{
    /// <param name="file">Has a spec to use in place of the ring's.</param>
    public static RingPlan Of(RingSnapshot ring, RingFile? file, int? replicas, string[] drain, Action<string> warn)
    {
        var (present, workload, pods, table) = ring.RequireAll();
        var spec = file?.Spec ?? present;
        var size = replicas ?? (spec.Scaling == Scaling.Managed ? spec.Replicas ?? present.Replicas : null)
            ?? workload.Workload.Replicas;
        if (size is < 1 or > MembersFile.MaxMembers)
        {
            throw new InputException($"A plan needs from 1 to {MembersFile.MaxMembers:N0} replicas, and this one has {size}.");
        }

        if ((spec.WorkloadRef, spec.Placement.TopologyKey) != (present.WorkloadRef, present.Placement.TopologyKey))
        {
            throw new InputException("A change of spec.workloadRef or spec.placement.topologyKey cannot be previewed here. "
                + "Plan it from files, with --members.");
        }

        var drained = drain.Select(name => ring.RequirePod(name).Name)
            .Concat(pods.Values.Where(pod => pod.View.Pod.Drain).Select(pod => pod.Name)).ToHashSet();
        var seen = new Observation(
            table.Ring,
            spec with { Replicas = size, Scaling = Scaling.Managed, Suspend = false },
            workload.Workload,
            [.. pods.Values.Select(pod => pod.View.Pod with { Drain = drained.Contains(pod.Name) })],
            table);
        var members = Members(ring, seen, Names(seen, size, ring.Now).Except(drained), warn);
        if (members.Count == 0 || (members.Count < spec.Placement.ReplicationFactor && table.Driver != HandoffDriver.None))
        {
            throw new InputException($"The operator would refuse: the ring needs "
                + $"{Phrases.Counted(spec.Placement.ReplicationFactor, "member")} "
                + $"for its {(spec.HoldsData ? "copies" : "slots")}, and {members.Count} would remain.");
        }

        if (spec.Suspend)
        {
            warn("The ring is suspended, so none of this happens until it is resumed.");
        }

        if (table.Notes.Pins is { Length: > 0 } pins)
        {
            warn($"The plan leaves out the {Phrases.Counted(pins.Length, "pin")} of load-aware placement, so it may move more.");
        }

        return new(spec, file, members, table, workload.Workload.FirstOrdinal);
    }

    /// <summary>The workload's pods at that size. A Deployment's new pods get names that stand in for theirs.</summary>
    private static IEnumerable<string> Names(Observation seen, int size, DateTimeOffset now)
    {
        var workload = seen.Spec.WorkloadRef;
        if (workload.Kind == WorkloadKind.StatefulSet)
        {
            return Enumerable.Range(seen.Workload.FirstOrdinal, size).Select(ordinal => $"{workload.Name}-{ordinal}");
        }

        var draft = new Draft(seen, now);
        Leavers.Mark(draft, new RingSize(size, size, Managed: true));
        return draft.Members.Where(member => member is { Pod.Finished: false, Departure: Departure.None or Departure.Annotated })
            .Select(member => member.Name)
            .Concat(Enumerable.Range(1, size).Select(number => $"{workload.Name}-new-{number}"))
            .Take(size);
    }

    private static List<Candidate> Members(RingSnapshot ring, Observation seen, IEnumerable<string> names, Action<string> warn)
    {
        var known = seen.Table!.Members.ToDictionary(member => member.Name);
        var coming = names.ToLookup(name => !known.ContainsKey(name));
        var members = coming[false].Select(name => new Candidate(name, known[name].Zone, known[name].Weight)).ToList();

        var template = ring.WorkloadJson.At("spec", "template");
        var weight = PodView.From(template).Pod.Weight;
        var zones = known.Values.Select(member => member.Zone).OfType<string>().Distinct().Order(StringComparer.Ordinal)
            .ToDictionary(zone => zone, zone => members.Count(member => member.Zone == zone));
        foreach (var name in coming[true])
        {
            var zone = zones.Count == 0 ? null : zones.MinBy(each => each.Value).Key;
            members.Add(new(name, zone, weight));
            if (zone is not null)
            {
                zones[zone]++;
            }
        }

        if (zones.Count > 1 && coming[true].Any())
        {
            warn($"The scheduler chooses the zones of {Phrases.FirstFew(coming[true])}. "
                + "The plan puts each where members are fewest.");
        }

        return members;
    }
}
