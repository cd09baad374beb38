using System.Text.Json.Serialization;
using RingOperator.Cli.Cluster;
using RingOperator.Cli.Diagnosis;
using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Observing;
using RingOperator.Controller.Resources;
using RingOperator.Planning.Spec;
using RingOperator.Routing;

namespace RingOperator.Cli.Commands.Status;

/// <summary>All that <c>status</c> says of a ring. In a list of rings, the optional parts are left out.</summary>
/// <param name="State">Ready, Degraded, Reconciling, Suspended, Stalled, or Pending until the operator has seen the spec.</param>
/// <param name="Replicas">The size asked for.</param>
internal sealed record RingReport(
    string Namespace, string Name, string State, string? Reason, string? Message, DateTimeOffset? Since, string? Workload,
    int? Replicas, int ActiveMembers, int? ReplicationFactor, int Vnodes, int VnodesToMove, int MissingCopies,
    long TableGeneration)
{
    public HandoffDriver? Driver { get; init; }

    public LoadSignal? LoadSignal { get; init; }

    /// <summary>The operator that holds the Lease.</summary>
    public string? Leader { get; init; }

    /// <summary>Pods beyond <see cref="Replicas"/> that give a leaving member somewhere to drain to.</summary>
    public int SpareReplicas { get; init; }

    /// <summary>The pods that someone is waiting to remove.</summary>
    public IReadOnlyList<HoldStatus>? Holds { get; init; }

    public List<Problem>? Problems { get; init; }

    public HandoffProgress? Handoff { get; init; }

    public List<MemberLine>? Members { get; init; }

    public List<RecentWarning>? Warnings { get; init; }

    public static RingReport Brief(RingView ring)
    {
        var (status, spec) = (ring.Status, ring.Spec);
        var ready = status[Condition.Ready];
        var (state, cause) =
            ready is null || status.ObservedGeneration < ring.Generation ? ("Pending", null)
            : status[Condition.Stalled] is { IsTrue: true } stalled ? (Condition.Stalled, stalled)
            : spec?.Suspend == true ? ("Suspended", ready)
            : !ready.IsTrue ? (Condition.Reconciling, ready)
            : status[Condition.Degraded] is { IsTrue: true } degraded ? (Condition.Degraded, degraded)
            : (Condition.Ready, ready);
        return new(
            ring.Meta.Key.Namespace,
            ring.Meta.Key.Name,
            state,
            cause?.Reason,
            cause?.Message,
            state == "Suspended" ? null : cause?.LastTransitionTime,
            spec?.WorkloadRef.ToString(),
            spec is { Scaling: Scaling.Managed, Replicas: { } asked } ? asked : ready is null ? null : status.Replicas,
            status.ActiveMembers,
            spec?.Placement.ReplicationFactor,
            status.Vnodes,
            status.VnodesToMove,
            status.MissingCopies,
            status.TableGeneration)
        {
            Driver = spec?.Handoff.Driver,
            LoadSignal = spec?.Placement.LoadAware.Signal,
            SpareReplicas = status.SpareReplicas,
            Holds = status.Holds,
        };
    }

    /// <param name="sidecarTimeout">How long to wait for the sidecars.</param>
    public static async Task<RingReport> ReadAsync(
        ClusterClient cluster, RingView view, OperatorSearch operators, Pace pace, TimeSpan sidecarTimeout)
    {
        var brief = Brief(view);
        var ring = await RingSnapshot.ReadAsync(cluster, view);
        var unwell = brief.State != Condition.Ready;
        var (asking, reading) = (SidecarSurvey.TakeAsync(ring, sidecarTimeout), RingEvents.ReadAsync(ring));

        // The operator sees only symptoms of a faulty setup, so its causes belong here too.
        var setup = unwell ? await SetupChecks.RunAsync(ring) : [];
        var (survey, events) = (await asking, await reading);
        var problems = Problem.Ranked(
        [
            .. operators.Check(view, noteUnknown: unwell), .. ConditionChecks.Run(ring),
            .. setup.Where(problem => problem.Severity == Severity.Error),
            .. PodChecks.Run(ring, events), .. SidecarChecks.Run(ring, survey), .. ring.Failures.Select(Problem.NotChecked),
        ]);
        var members = MemberLine.All(ring, survey);
        var advancing = brief.Reason == "Moving" && !problems.Exists(problem => problem.Reason == "OperatorDown");
        return brief with
        {
            TableGeneration = ring.Table?.Generation ?? brief.TableGeneration,
            Leader = operators.For(brief.Namespace) is { Leads: true, Holder: { Length: > 0 } holder } ? holder : null,
            Problems = problems,
            Handoff = HandoffProgress.Of(ring, survey, members, advancing, pace),
            Members = members,
            Warnings = events,
        };
    }
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    UseStringEnumConverter = true)]
[JsonSerializable(typeof(RingReport[]))]
internal sealed partial class StatusJson : JsonSerializerContext;
