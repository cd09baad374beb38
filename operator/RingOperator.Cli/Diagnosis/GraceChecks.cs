using RingOperator.Cli.Snapshots;
using RingOperator.Controller.Kubernetes;
using RingOperator.Planning.Spec;
using RingOperator.Routing.Reports;
using static RingOperator.Cli.Output.Phrases;

namespace RingOperator.Cli.Diagnosis;

/// <summary>Checks that a deleted pod has time enough for what its sidecar waits for.</summary>
internal sealed class GraceChecks(RingSnapshot ring, RingSpec spec, PodLayout pod)
{
    private const int DefaultSeconds = 30;

    private long Grace => pod.Spec.Number("terminationGracePeriodSeconds") ?? DefaultSeconds;

    private int Linger => Seconds(pod.Duration("--linger") ?? SidecarDefaults.Linger);

    public IEnumerable<Problem> Run() => spec.Stateful ? ForMoves() : ForSessions();

    private static int Seconds(TimeSpan time) => (int)Math.Ceiling(time.TotalSeconds);

    /// <summary>How long a copy or a save takes is up to the app, so a second for each wave is only the least.</summary>
    private IEnumerable<Problem> ForMoves()
    {
        var waves = Waves();
        var pauses = Seconds(pod.Duration("--drain-timeout") ?? SidecarDefaults.DrainTimeout)
            + Seconds(pod.Duration("--cutover-timeout") ?? SidecarDefaults.CutoverTimeout) + Linger;
        var (wait, moving) = (spec.StateIsExternal ? Seconds(spec.Handoff.MaxWait) : 0, waves + pauses);
        if (Grace >= wait + (2 * moving))
        {
            yield break;
        }

        var severity = (spec.IsGuarded, TooShort: Grace < wait + moving) switch
        {
            (false, true) => Severity.Error,
            (true, false) => Severity.Note,
            _ => Severity.Warning,
        };
        var risk = spec.StateIsExternal
            ? $"and what its app has not saved by then is lost. A busy one may need {wait + moving}s: {wait}s of handoff.maxWait,"
            : $"and what it has not handed over by then goes with it. Even with little data it may need {moving}s:";
        yield return new(
            severity,
            "GracePeriodShort",
            $"{spec.WorkloadRef} gives {(spec.IsGuarded ? "a pod that is deleted by hand" : "a deleted pod")} {Grace}s, {risk} "
            + $"{Counted(waves, "wave")} of moves, and {pauses}s for the sidecar's timeouts.",
            $"Set terminationGracePeriodSeconds to {Math.Max(120, wait + (4 * moving))} or more. "
            + "A drained pod does not wait it out.");
    }

    private IEnumerable<Problem> ForSessions()
    {
        var drain = Seconds(pod.Duration("--session-drain") ?? SidecarDefaults.SessionDrain);
        if (pod.HasSessions && Grace < drain + Linger)
        {
            yield return Problem.Warning("GracePeriodShort",
                $"{spec.WorkloadRef} gives a deleted pod {Grace}s, and its sidecar may keep sessions for {drain}s and then "
                + $"linger for {Linger}s. A pod that is killed before that fails the requests that it has.",
                $"Set terminationGracePeriodSeconds to {drain + Linger} or more, or lower the sidecar's --session-drain.");
        }
    }

    /// <summary>The waves of moves that the fullest member's drain takes.</summary>
    private int Waves()
    {
        var fullest = ring.Table?.Owners.SelectMany(owners => owners).CountBy(owner => owner).Select(each => each.Value)
            .DefaultIfEmpty().Max() ?? spec.Placement.VnodesPerMember * spec.Placement.ReplicationFactor;
        var wave = Math.Min(spec.Handoff.MaxMovesPerMember, spec.Handoff.MaxMoves);
        return spec is { KeepsVolumes: true, Scaling: Scaling.Managed } ? 0 : (fullest + wave - 1) / wave;
    }
}
