using RingOperator.Cli.Output;
using RingOperator.Cli.Snapshots;
using RingOperator.Planning.Placement.Rules;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Status;

/// <summary>A member, or a pod that is not one. What could not be learnt is null.</summary>
/// <param name="State">Its state in the table, or NotMember.</param>
/// <param name="Share">Its part of all copies, from 0 to 1.</param>
/// <param name="TargetShare">The part that is due to it among the present members.</param>
internal sealed record MemberLine(
    string Name, string? Zone, string State, double Weight, int Copies, int Primaries, double Share, double TargetShare)
{
    public const string NotMember = "NotMember";

    public DateTimeOffset? Since { get; init; }

    /// <summary>Moves in flight from it.</summary>
    public int Sending { get; init; }

    public int Receiving { get; init; }

    /// <summary>Its pod has the drain annotation.</summary>
    public bool Drain { get; init; }

    /// <summary>What is amiss with its pod, in one word.</summary>
    public string? Pod { get; init; }

    /// <summary>The requests that it serves as primary.</summary>
    public double? RequestsPerSecond { get; init; }

    /// <summary>Under the signals Connections and App, their level on the vnodes that it serves as primary.</summary>
    public double? Load { get; init; }

    /// <summary>The table that its sidecar holds; 0 for none.</summary>
    public long? TableGeneration { get; init; }

    /// <summary>Why its sidecar gave no answer.</summary>
    public string? SidecarError { get; init; }

    public static List<MemberLine> All(RingSnapshot ring, SidecarSurvey survey)
    {
        var members = ring.Table is { } table ? Listed(table, ring.Ring.Spec?.Placement.ReplicationFactor ?? 1) : [];
        var others = (ring.Pods?.Values.AsEnumerable() ?? []).ExceptBy(members.Select(member => member.Name), pod => pod.Name)
            .Select(pod => new MemberLine(
                pod.Name, null, ring.Table is null ? "Unknown" : NotMember, pod.View.Pod.Weight, 0, 0, 0, 0));
        return
        [
            .. Phrases.InNameOrder(members.Concat(others), member => member.Name).Select(member =>
            {
                var (pod, answer) = (ring.Pods?.GetValueOrDefault(member.Name), survey.Answers.GetValueOrDefault(member.Name));
                return member with
                {
                    Drain = pod?.View.Pod.Drain == true,
                    Pod = pod is null && ring.Pods is not null ? "NoPod" : pod?.TroubleAt(ring.Now)?.Reason,
                    RequestsPerSecond = answer?.Load is { } load ? Math.Round(load.Served.Sum(vnode => vnode.Rate), 2) : null,
                    Load = answer?.Load?.Gauge is { } gauge && gauge.Signal == ring.Ring.Spec?.Placement.LoadAware.Signal
                        ? Math.Round(gauge.Carried.Sum(vnode => vnode.Level), 3)
                        : null,
                    TableGeneration = answer?.Report?.Generation,
                    SidecarError = answer?.Failure,
                };
            }),
        ];
    }

    private static List<MemberLine> Listed(RoutingTable table, int replicationFactor)
    {
        var copies = table.Owners.SelectMany(owners => owners).CountBy(owner => owner).ToDictionary();
        var primaries = table.Owners.SelectMany(owners => owners.Take(1)).CountBy(owner => owner).ToDictionary();
        var (sending, receiving) = (table.Moves.ToLookup(move => move.Source), table.Moves.ToLookup(move => move.Target));
        var candidates = table.Members.Select((member, index) => new Candidate(member.Name, member.Zone, member.State switch
        {
            MemberState.Active => member.Weight,
            MemberState.Unready or MemberState.Restarting when copies.ContainsKey(index) => member.Weight,
            _ => 0,
        })).ToList();
        var due = candidates.Exists(candidate => candidate.Weight > 0)
            ? Shares.Of(candidates, table.Owners.Length, replicationFactor)
            : new double[candidates.Count];
        var (allHeld, allDue) = (Math.Max(copies.Values.Sum(), 1.0), Math.Max(due.Sum(), 1));
        return
        [
            .. table.Members.Select((member, index) => new MemberLine(
                member.Name,
                member.Zone,
                $"{member.State}",
                member.Weight,
                copies.GetValueOrDefault(index),
                primaries.GetValueOrDefault(index),
                Math.Round(copies.GetValueOrDefault(index) / allHeld, 6),
                Math.Round(due[index] / allDue, 6))
            {
                Since = member.Since,
                Sending = sending[index].Count(),
                Receiving = receiving[index].Count(),
            }),
        ];
    }
}
