using RingOperator.Routing;

namespace RingOperator.Planning;

/// <summary>The operator's whole policy: a pure function from what it sees, and the time, to what it does next.</summary>
internal static class RingStep
{
    public static Decision Next(Observation seen, DateTimeOffset now)
    {
        if (ForbiddenChange(seen) is { } refusal)
        {
            return new(StatusReport.Refusing(seen, new("ImmutableField", refusal)));
        }

        var draft = new Draft(Requests.ExtendToShunned(seen), now);
        var adopting = Adoption.IsDue(seen);
        var size = adopting ? RingSize.Of(seen).AtLeast(seen.Workload.Replicas) : RingSize.Of(seen);

        // Who is here, who is leaving, and who has failed.
        Roster.AdmitNewPods(draft, size);
        VolumeFaults.MarkFull(draft);
        size.MarkLeavers(draft);
        Turns.Assign(draft, size);
        var outage = Outage.Assess(draft);
        size.KeepNeededLeavers(draft);

        // Record what has happened since the last step.
        MoveOutcomes.Settle(draft);
        Failover.Run(draft);
        Parking.GiveUpOnAbsent(draft);
        Roster.AdmitReturningPods(draft);

        // Start what should happen next.
        StoreConflict.Note(draft);
        VolumeFaults.Note(draft);
        var vnodesToMove = adopting && !Adoption.Run(draft) ? draft.Owners.Count : Wave.Plan(draft, size, outage);
        if (vnodesToMove == 0 && LoadRound.Plan(draft, size))
        {
            vnodesToMove = Wave.Plan(draft, size, outage);
        }

        Pins.DropSpent(draft);
        Parking.Write(draft, size);
        Roster.SetStates(draft);
        var replicas = WorkloadReplicas.Decide(draft, size);
        var pods = new Grants(draft, size).Decide(outage);

        var next = draft.Build(force: seen.Restore || replicas.Lower is not null);
        return new(StatusReport.Of(draft, next ?? seen.Table!, size, outage, replicas, vnodesToMove, Holds.Of(draft, pods)))
        {
            ClaimReplicas = replicas.Claim,
            Table = next,
            Pods = pods,
            LowerReplicas = replicas.Lower,
            Events = [.. draft.Events],
            RecheckAt = draft.RecheckAt,
            Figures = StepFigures.Of(draft, size),
        };
    }

    private static string? ForbiddenChange(Observation seen) => (seen.Table, seen.Spec) switch
    {
        ({ } table, var spec) when table.Slots != spec.Slots || table.KeyHash != spec.KeyHash =>
            $"The ring's keys are placed by {table.KeyHash} over {table.Slots} slots, and that cannot change. "
            + $"Set spec.keyHash back to {table.KeyHash} and spec.slots to {table.Slots}.",

        // Either change would make the ring misjudge which pods have data.
        ({ Driver: not HandoffDriver.None } table, var spec)
            when (table.Storage != spec.Storage || table.Driver != spec.Handoff.Driver)
                && table.Owners.Any(owners => !owners.IsEmpty) =>
            "The ring holds data, so its storage and its driver cannot change. "
            + $"Set spec.storage back to {table.Storage} and spec.handoff.driver to {table.Driver}.",
        _ => null,
    };
}
