using System.Collections.Immutable;
using RingOperator.Planning.Decisions;
using RingOperator.Planning.Observed;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Planning.Spec;
using RingOperator.Routing;
using RingOperator.Routing.Reports;

namespace RingOperator.Planning.Tests;

/// <summary>
/// A load-aware ring under the real <see cref="RingStep"/>. Its sidecars finish a random half of their moves between steps, and
/// every step starts from the table's JSON, as a restarted operator would.
/// </summary>
internal sealed class LoadedRing
{
    private readonly Random _random;
    private LoadWindow? _window;

    public LoadedRing(Candidate[] members, int seed = 0, Func<RingSpec, RingSpec>? adjust = null)
    {
        var placement = new PlacementSpec { LoadAware = new() { Enabled = true } };
        var spec = new RingSpec(new(WorkloadKind.StatefulSet, "kv")) { Placement = placement };
        (_random, Spec, Members) = (new(seed), adjust?.Invoke(spec) ?? spec, members);
        Settle();
        (Writes, Moves, Copies) = (0, 0, 0);
    }

    public RingSpec Spec { get; set; }

    public Candidate[] Members { get; set; }

    public Func<Pod, Pod> EditPod { get; set; } = pod => pod;

    public Func<RingLoad, RingLoad> EditLoad { get; set; } = load => load;

    public DateTimeOffset Now { get; private set; } = DateTimeOffset.UnixEpoch;

    public RoutingTable Table { get; private set; } = null!;

    public RingLoad? Load { get; set; }

    public RingStatus Status { get; private set; } = new();

    public int Writes { get; private set; }

    /// <summary>Changes of a vnode's primary.</summary>
    public int Moves { get; private set; }

    /// <summary>Copies sent.</summary>
    public int Copies { get; private set; }

    public int Pins => Table.Notes.Pins?.Length ?? 0;

    /// <summary>An interval in which each vnode has these requests.</summary>
    public void Observe(IEnumerable<double> requests)
    {
        var interval = Spec.Placement.LoadAware.Interval;
        var window = new LoadWindow(interval.TotalSeconds, [.. requests], Spec.Placement.LoadAware.Signal);
        Now += interval;
        Load = _window is null ? null : EditLoad(new(Now, Members.Select(member => member.Name).ToHashSet(), _window, window));
        _window = window;
    }

    public void Run(int rounds, Func<IEnumerable<double>> requests)
    {
        for (var round = 0; round < rounds; round++)
        {
            Observe(requests());
            Settle();
        }
    }

    /// <summary>Steps until a step writes nothing and leaves nothing to move.</summary>
    public void Settle()
    {
        for (var steps = 0; Step() || Status.VnodesToMove > 0; steps++)
        {
            Assert.True(steps < 300, $"The ring does not settle: {Status}");
            Now += Spec.Handoff.Interval;
        }
    }

    /// <summary>Returns whether it wrote anything.</summary>
    public bool Step()
    {
        var workload = new Workload(Members.Length) { ManagedReplicas = Members.Length };
        var seen = new Observation("default/kv", Spec, workload, Pods(), Table) { Load = Load };
        var decision = RingStep.Next(seen, Now);
        Status = decision.Status;
        if (decision is { Table: null, ClaimReplicas: null, Events: [] })
        {
            return false;
        }

        Writes++;
        var before = Table ?? decision.Table!;
        Table = RoutingTable.Parse((decision.Table ?? before).ToJson());
        foreach (var slot in Enumerable.Range(0, Table.Owners.Length).Select(vnode => Table.SlotsOf(vnode).First))
        {
            Moves += before.PrimaryOf(slot)?.Name == Table.PrimaryOf(slot)?.Name ? 0 : 1;
            Copies += Table.OwnersOf(slot)
                .Count(owner => !before.OwnersOf(slot).Contains(before.IndexOf(Table.Members[owner].Name)));
        }

        return true;
    }

    /// <summary>The busiest member's requests, by weight, as a multiple of the least that any placement could give.</summary>
    public double Peak(IReadOnlyList<double> requests)
    {
        var served = Table.Owners.Index().AggregateBy(vnode => vnode.Item[0], 0.0, (sum, vnode) => sum + requests[vnode.Index]);
        var best = Math.Max(
            requests.Sum() / Members.Sum(member => member.Weight), requests.Max() / Members.Max(member => member.Weight));
        return served.Max(member => member.Value / Table.Members[member.Key].Weight) / best;
    }

    public List<int> LedBy(string name) =>
        [.. Enumerable.Range(0, Table.Owners.Length).Where(vnode => Table.Members[Table.Owners[vnode][0]].Name == name)];

    /// <summary>How many copies each member holds, fewest first.</summary>
    public int[] Holdings() =>
        [.. Table.Owners.SelectMany(row => row).CountBy(owner => owner).Select(each => each.Value).Order()];

    private ImmutableArray<Pod> Pods() => [.. Members.Select(member => EditPod(new(member.Name, member.Name)
    {
        Address = $"{member.Name}:7400",
        Zone = member.Zone,
        Weight = member.Weight,
        Ready = true,
        Running = true,
        Report = new("default/kv", member.Name, "", Table?.Generation ?? 0, Fenced: false, Dropping: false, Progress(member))
        {
            Incarnation = new("journal", "app", DateTimeOffset.UnixEpoch),
        },
    }))];

    private ImmutableArray<MoveReport> Progress(Candidate member) =>
    [
        .. (Table?.Moves ?? []).Where(move => Table!.Members[move.Target].Name == member.Name && _random.Next(2) == 0)
            .Select(move => new MoveReport(move.Id, MovePhase.Done)),
    ];
}
